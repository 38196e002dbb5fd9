"""Patterns in use: steered at fixed cells from a moving satellite, and at the satellite from a terminal."""

import itertools
from collections.abc import Iterator

import numpy as np

from beamhop.antenna.patterns import Pattern, RoundPattern, chord_to_rad
from beamhop.arrays import Complexes, Floats, Ints
from beamhop.geometry.array_frame import directions
from beamhop.geometry.earth import EARTH_RADIUS_KM, to_space_km
from beamhop.link.matrices import Channel

_MOST_GAINS = 8000  # that are worked out ahead: enough to spread the cost of a call, and they stay in cache


class Antenna:
    """The beams of one pattern, aimed at the centres of their cells, over a fixed set of users."""

    def __init__(self, pattern: Pattern, centres_km: Floats, users_km: Floats) -> None:
        self.pattern = pattern
        self.kept_beams: Ints | None = None  # each user's beam, if it is not to have the strongest
        self.centres_km = np.ascontiguousarray(to_space_km(centres_km))
        self.users_km = np.ascontiguousarray(to_space_km(users_km))

    def gains(self, state: Floats) -> tuple[Complexes, Ints]:
        """Return the field a[user, beam] under a satellite in this state, and each user's beam."""
        gains, strongest = self._steer(state[None])
        return gains[0], strongest[0] if self.kept_beams is None else self.kept_beams

    def channels(
        self, states: Floats, amplitudes: Floats, satellite_of_beam: Ints
    ) -> Iterator[tuple[Channel, Ints]]:
        """Yield each cycle's channel and each user's beam, from (cycle, satellite, 6) states.

        All satellites have the same antenna. With more than one, the users must keep their beams.
        """
        steered: Iterator[tuple[Complexes, Ints]]
        if (states == states[0]).all():  # satellites that stand still are steered once
            steered = itertools.repeat(next(self.steered(states[:1], satellite_of_beam)))
        else:
            steered = self.steered(states, satellite_of_beam)
        for own_amplitudes, (gains, beams) in zip(amplitudes, steered, strict=False):
            channel = Channel(gains, own_amplitudes, satellite_of_beam)
            yield channel, beams if self.kept_beams is None else self.kept_beams

    def steered(self, states: Floats, satellite_of_beam: Ints) -> Iterator[tuple[Complexes, Ints]]:
        """Yield each cycle's field and strongest beams."""
        at_once = _MOST_GAINS // (len(self.users_km) * len(self.centres_km)) + 1
        for first in range(0, len(states), at_once):
            cycles = slice(first, first + at_once)
            gains, strongest = self._steer(states[cycles, 0])
            for satellite in range(1, states.shape[1]):
                np.copyto(
                    gains, self._steer(states[cycles, satellite])[0], where=satellite_of_beam == satellite
                )
            yield from zip(gains, strongest, strict=True)

    def _steer(self, states: Floats) -> tuple[Complexes, Ints]:
        """Return the field and the strongest beams for each of (n, 6) states."""
        gains = [
            self.pattern.field(directions(state, self.users_km), directions(state, self.centres_km))
            for state in states
        ]
        return np.array(gains), np.array([strongest_beam(each) for each in gains])


def strongest_beam(gains: Complexes) -> Ints:
    """Return the beam with the largest |a[user, beam]| for each user, eq. (13)."""
    beams: Ints = abs(gains).argmax(axis=1)
    return beams


def scan_loss_db(exponent: float, range_km: Floats, elevation_deg: Floats) -> Floats:
    """Return the loss of a gain that falls as cosⁿ of the angle off nadir, for users who see it so."""
    elevation_rad = np.radians(elevation_deg)
    along_km = range_km + EARTH_RADIUS_KM * np.sin(elevation_rad)
    across_km = EARTH_RADIUS_KM * np.cos(elevation_rad)
    loss_db: Floats = -10 * exponent * np.log10(along_km / np.hypot(along_km, across_km))
    return loss_db


def terminal_field(pattern: RoundPattern, positions_km: Floats, users_km: Floats, own: Ints) -> Floats:
    """Return the size of each terminal's field towards each satellite, as (..., satellite, user).

    `positions_km` is (..., satellite, 3), `users_km` is (user, 3), and `own` is each user's satellite.
    """
    rays = positions_km[..., None, :] - users_km
    rays /= np.linalg.norm(rays, axis=-1, keepdims=True)
    boresights = rays[..., own, np.arange(len(own)), :]
    chord = np.linalg.norm(rays - boresights[..., None, :, :], axis=-1)
    return abs(pattern.off_boresight(chord_to_rad(chord)))
