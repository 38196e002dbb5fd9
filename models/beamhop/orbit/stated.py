"""Satellites that stand still above stated latitudes and longitudes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from beamhop.arrays import Floats, Ints
from beamhop.geometry.earth import easts, local_axes, to_coordinates_deg
from beamhop.orbit.elements import EARTH_MU_KM3_S2
from beamhop.orbit.observer import Observer
from beamhop.orbit.track import Track


@dataclass(frozen=True)
class StatedTrack:
    """A satellite that faces its own east. Its velocity, that of a circular orbit, only gives the heading."""

    index: int  # in the list of positions
    position_km: tuple[float, float, float]
    velocity_km_s: tuple[float, float, float]

    @property
    def name(self) -> str:
        """The name that stands for this satellite in the results."""
        return f"fixed {self.index}"

    @property
    def identity(self) -> str:
        """The name, which no other has."""
        return self.name

    def states(self, time_s: Floats) -> tuple[Floats, Floats]:
        """Return the same position and velocity for every time, as `Track.states` lays them out."""
        shape = (len(time_s), 3)
        return np.full(shape, self.position_km), np.full(shape, self.velocity_km_s)


def stated_tracks(observer: Observer, positions_deg: Floats, altitude_km: float) -> tuple[StatedTrack, ...]:
    """Return the satellites at this height above WGS84, over (n, 2) latitudes and longitudes."""
    below_km, ups = observer.ground(positions_deg)
    positions_km = below_km + altitude_km * ups
    speeds_km_s = np.sqrt(EARTH_MU_KM3_S2 / np.linalg.norm(positions_km + observer.origin_km, axis=1))
    velocities_km_s = speeds_km_s[:, None] * (easts(positions_deg) @ local_axes(*observer.site_deg).T)
    return tuple(
        StatedTrack(index, tuple(position_km.tolist()), tuple(velocity_km_s.tolist()))
        for index, (position_km, velocity_km_s) in enumerate(zip(positions_km, velocities_km_s, strict=True))
    )


class StatedFleet:
    """Satellites that stand still, for cells to choose among."""

    def __init__(self, tracks: Sequence[StatedTrack], observer: Observer) -> None:
        self.observer = observer
        self._tracks = tracks
        self._positions_km = np.array([track.position_km for track in tracks])

    def __len__(self) -> int:
        return len(self._tracks)

    def positions_km(self, indices: Ints, time_s: Floats) -> Floats:
        """Return (satellite, time, 3) east, north and up from the site."""
        return self._positions_km[indices, None].repeat(len(time_s), axis=1)

    def period_s(self, index: int) -> float:
        """Return infinity, since the satellite never sets."""
        return math.inf

    def track(self, index: int) -> Track:
        """Return one satellite's place and heading."""
        return self._tracks[index]

    def ground(self, places_km: Floats) -> tuple[Floats, Floats]:
        """Return the places on the ellipsoid."""
        return self.observer.ground(to_coordinates_deg(places_km, self.observer.site_deg))
