"""The elevations of many satellites at once."""

import logging
from collections.abc import Sequence
from datetime import timedelta

import numpy as np
from sgp4.api import SatrecArray

from beamhop.arrays import Floats, Ints
from beamhop.errors import listed
from beamhop.geometry.look_angles import look_angles_deg
from beamhop.orbit.elements import Elements
from beamhop.orbit.health import FLOOR_KM, ceiling_km, in_orbit, lifetime_s
from beamhop.orbit.observer import Observer, julian_dates

_log = logging.getLogger(__name__)


class Sky:
    """Satellites, picked by their index. One whose position is absurd is put far below the site.

    One that decays within `duration_s` stays there, though SGP4 would lift it into orbit again.
    """

    def __init__(self, satellites: Sequence[Elements], observer: Observer, duration_s: float = 0.0) -> None:
        self.satellites = satellites
        self.observer = observer
        self._propagators = [satellite.propagator() for satellite in satellites]
        self._ceiling_km = np.array([ceiling_km(satellite) for satellite in satellites])
        self.lifetimes_s = np.array(
            [
                lifetime_s(satellite, propagator, observer.start, duration_s)
                for satellite, propagator in zip(satellites, self._propagators, strict=True)
            ]
        )

    def warn_of_decays(self, until_s: float) -> None:
        """Log one warning that names the satellites that decay by `until_s`, if there are any."""
        decays = []
        for index in np.flatnonzero(self.lifetimes_s <= until_s).tolist():
            moment = self.observer.start + timedelta(seconds=self.lifetimes_s[index])
            decays.append(f"{self.satellites[index].name} at about {moment:%Y-%m-%d %H:%M} UTC")
        if len(decays) == 1:
            _log.warning("A satellite decays, and has no passes afterwards: %s", decays[0])
        elif decays:
            _log.warning(
                "%d satellites decay, and have no passes afterwards: %s", len(decays), listed(decays)
            )

    def positions_km(self, indices: Ints, time_s: Floats) -> Floats:
        """Return (satellites, times, 3) east, north and up from the site: each satellite at every time."""
        chosen = SatrecArray([self._propagators[index] for index in indices])
        codes, teme_km, _ = chosen.sgp4(*julian_dates(self.observer.start, time_s))
        return self._seen_km(time_s, codes, teme_km, indices[:, None])

    def elevations_deg(self, indices: Ints, time_s: Floats) -> Floats:
        """Return the (n,) elevations of n satellites, each at its own time."""
        whole, fraction = julian_dates(self.observer.start, time_s)
        codes = []
        teme_km = []
        for index, day, part in zip(indices.tolist(), whole.tolist(), fraction.tolist(), strict=True):
            code, position_km, _ = self._propagators[index].sgp4(day, part)
            codes.append(code)
            teme_km.append(position_km)
        seen_km = self._seen_km(time_s, np.array(codes), np.array(teme_km).reshape(-1, 3), indices)
        elevation_deg, _ = look_angles_deg(seen_km)
        return elevation_deg

    def elevation_table_deg(self, indices: Ints, time_s: Floats) -> Floats:
        """Return the (satellites, times) elevations of each satellite at every time."""
        elevation_deg, _ = look_angles_deg(self.positions_km(indices, time_s))
        return elevation_deg

    def _seen_km(self, time_s: Floats, codes: Ints, teme_km: Floats, indices: Ints) -> Floats:
        flying = in_orbit(codes, teme_km, self._ceiling_km[indices]) & (time_s <= self.lifetimes_s[indices])
        position_km = self.observer.position_km(time_s, teme_km)
        position_km[~flying] = (0, 0, -FLOOR_KM)
        return position_km
