"""The satellites among which cells choose."""

from typing import Protocol

import numpy as np

from beamhop.arrays import Floats, Ints
from beamhop.geometry.earth import CENTRE_KM, EARTH_RADIUS_KM, to_coordinates_deg, to_space_km
from beamhop.orbit.observer import DAY_S
from beamhop.orbit.sky import Sky
from beamhop.orbit.track import Sgp4Track, Track


class Fleet(Protocol):
    """Satellites, picked by their index."""

    def __len__(self) -> int: ...

    def positions_km(self, indices: Ints, time_s: Floats) -> Floats:
        """Return (satellite, time, 3) east, north and up from the site."""
        ...

    def period_s(self, index: int) -> float:
        """Return the time of one revolution."""
        ...

    def track(self, index: int) -> Track:
        """Return one satellite's motion."""
        ...

    def ground(self, places_km: Floats) -> tuple[Floats, Floats]:
        """Return (n, 2) places as (n, 3) points, and the unit vector that points up at each."""
        ...


class OrbitingFleet(Sky):
    """Satellites that SGP4 moves."""

    def __len__(self) -> int:
        return len(self.satellites)

    def period_s(self, index: int) -> float:
        """Return the time of one revolution."""
        return DAY_S / self.satellites[index].revolutions_per_day

    def track(self, index: int) -> Track:
        """Return one satellite's motion."""
        return Sgp4Track(self.satellites[index], self.observer)

    def ground(self, places_km: Floats) -> tuple[Floats, Floats]:
        """Return the places on the ellipsoid. Over a country, the sphere errs by half a degree."""
        return self.observer.ground(to_coordinates_deg(places_km, self.observer.site_deg))


class LoneFleet:
    """One satellite, whose track is given."""

    def __init__(self, track: Track) -> None:
        self._track = track

    def __len__(self) -> int:
        return 1

    def positions_km(self, indices: Ints, time_s: Floats) -> Floats:
        """Return (satellite, time, 3) east, north and up from the site."""
        return np.tile(self._track.states(time_s)[0], (len(indices), 1, 1))

    def period_s(self, index: int) -> float:
        """Return a low orbit's period, which only sets how far ahead the satellite is followed."""
        return 6000.0

    def track(self, index: int) -> Track:
        """Return the satellite's motion."""
        return self._track

    def ground(self, places_km: Floats) -> tuple[Floats, Floats]:
        """Return the places on the sphere, over which a satellite that stands still is defined."""
        points_km = to_space_km(places_km)
        return points_km, (points_km - CENTRE_KM) / EARTH_RADIUS_KM
