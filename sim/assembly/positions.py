"""The satellites of `orbit.positions`, and the one that serves the site."""

import functools

import numpy as np

from beamhop.errors import InputError
from beamhop.geometry.earth import look_angles_deg
from beamhop.orbit.observer import Observer
from beamhop.orbit.plan import DEFAULT_START
from beamhop.orbit.stated import StatedTrack, stated_tracks
from sim.scenario.schema import OrbitKeys, SiteKeys

_ROUNDING_DEG = 1e-6
_GEO_KM = 35_786


@functools.lru_cache(maxsize=16)
def stated(orbit: OrbitKeys, site: SiteKeys) -> tuple[StatedTrack, ...]:
    """Return the satellites, in the order of the list."""
    observer = Observer.at(site.degrees, DEFAULT_START)  # no date moves them
    return stated_tracks(observer, np.array(orbit.positions), orbit.altitude_km)


@functools.lru_cache(maxsize=16)
def highest_stated(orbit: OrbitKeys, site: SiteKeys) -> StatedTrack:
    """Return the satellite that the site sees highest, or raise an InputError if that is under the mask."""
    tracks = stated(orbit, site)
    elevation_deg = look_angles_deg(np.array([track.position_km for track in tracks]))[0]
    highest_deg = elevation_deg.max()
    if highest_deg < orbit.min_elevation_deg - _ROUNDING_DEG:
        remedy = "give each as [latitude, longitude], nearer to the site"
        if orbit.altitude_km < _GEO_KM and not any(latitude for latitude, _ in orbit.positions or ()):
            remedy += f". A geostationary satellite has orbit.altitude_km = {_GEO_KM}"
        raise InputError(
            f"the highest of orbit.positions, at orbit.altitude_km = {orbit.altitude_km:g}, stands at "
            f"{highest_deg:.1f}° from site.latitude_deg = {site.latitude_deg:g} and site.longitude_deg = "
            f"{site.longitude_deg:g}, under the mask of {orbit.min_elevation_deg:g}°; "
            + (f"lower orbit.min_elevation_deg, or {remedy}" if highest_deg > 0 else remedy)
        )
    return tracks[elevation_deg.argmax()]
