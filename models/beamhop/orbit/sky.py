"""The elevations of many satellites at once."""

from collections.abc import Sequence

import numpy as np
from sgp4.api import SatrecArray

from beamhop.arrays import Floats, Ints
from beamhop.orbit.elements import Elements
from beamhop.orbit.health import FLOOR_KM, ceiling_km
from beamhop.orbit.observer import Observer, julian_dates
from beamhop.orbit.track import look_angles_deg


class Sky:
    """Satellites, picked by their index. One whose position is absurd is put far below the site."""

    def __init__(self, satellites: Sequence[Elements], observer: Observer) -> None:
        self.satellites = satellites
        self.observer = observer
        self._propagators = [satellite.propagator() for satellite in satellites]
        self._ceiling_km = np.array([ceiling_km(satellite) for satellite in satellites])

    def positions_km(self, indices: Ints, time_s: Floats) -> Floats:
        """(satellites, times, 3): every one of the satellites at every one of the times."""
        chosen = SatrecArray([self._propagators[index] for index in indices])
        codes, teme_km, _ = chosen.sgp4(*julian_dates(self.observer.start, time_s))
        return self._seen_km(time_s, codes, teme_km, self._ceiling_km[indices, None])

    def elevations_deg(self, indices: Ints, time_s: Floats) -> Floats:
        """(n,): each of n satellites at its own time."""
        whole, fraction = julian_dates(self.observer.start, time_s)
        states = [
            self._propagators[index].sgp4(*date)
            for index, *date in zip(indices.tolist(), whole.tolist(), fraction.tolist(), strict=True)
        ]
        codes = np.array([state[0] for state in states])
        teme_km = np.array([state[1] for state in states]).reshape(-1, 3)
        return look_angles_deg(self._seen_km(time_s, codes, teme_km, self._ceiling_km[indices]))[0]

    def _seen_km(self, time_s: Floats, codes: Ints, teme_km: Floats, ceiling_km: Floats) -> Floats:
        radius_km = np.linalg.norm(teme_km, axis=-1)
        position_km = self.observer.position_km(time_s, teme_km)
        position_km[~((codes == 0) & (radius_km > FLOOR_KM) & (radius_km < ceiling_km))] = (0, 0, -FLOOR_KM)
        return position_km
