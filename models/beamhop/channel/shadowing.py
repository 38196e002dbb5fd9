"""Shadow fading and clutter loss, after 3GPP TR 38.811, section 6.6."""

from typing import NamedTuple

import numpy as np

from beamhop.arrays import Floats
from beamhop.channel.fading import k_column, table_band

Row = tuple[float, ...]


# Tables 6.6.1-1 and 6.6.2-1 to -3, at elevations of 10°, 20°, ... 90°. Suburban and rural share theirs.
LOS_PROBABILITY = {
    "dense_urban": (0.282, 0.331, 0.398, 0.468, 0.537, 0.612, 0.738, 0.82, 0.981),
    "urban": (0.246, 0.386, 0.493, 0.613, 0.726, 0.805, 0.919, 0.968, 0.992),
    "rural": (0.782, 0.869, 0.919, 0.929, 0.935, 0.94, 0.949, 0.952, 0.998),
}


class ShadowingTable(NamedTuple):
    """The figures of one environment in one band."""

    los_spread_db: Row
    nlos_spread_db: Row
    nlos_clutter_db: Row


SHADOWING = {
    ("dense_urban", "S"): ShadowingTable(
        los_spread_db=(3.5, 3.4, 2.9, 3.0, 3.1, 2.7, 2.5, 2.3, 1.2),
        nlos_spread_db=(15.5, 13.9, 12.4, 11.7, 10.6, 10.5, 10.1, 9.2, 9.2),
        nlos_clutter_db=(34.3, 30.9, 29.0, 27.7, 26.8, 26.2, 25.8, 25.5, 25.5),
    ),
    ("dense_urban", "Ka"): ShadowingTable(
        los_spread_db=(2.9, 2.4, 2.7, 2.4, 2.4, 2.7, 2.6, 2.8, 0.6),
        nlos_spread_db=(17.1, 17.1, 15.6, 14.6, 14.2, 12.6, 12.1, 12.3, 12.3),
        nlos_clutter_db=(44.3, 39.9, 37.5, 35.8, 34.6, 33.8, 33.3, 33.0, 32.9),
    ),
    ("urban", "S"): ShadowingTable(
        los_spread_db=(4.0, 4.0, 4.0, 4.0, 4.0, 4.0, 4.0, 4.0, 4.0),
        nlos_spread_db=(6.0, 6.0, 6.0, 6.0, 6.0, 6.0, 6.0, 6.0, 6.0),
        nlos_clutter_db=(34.3, 30.9, 29.0, 27.7, 26.8, 26.2, 25.8, 25.5, 25.5),
    ),
    ("urban", "Ka"): ShadowingTable(
        los_spread_db=(4.0, 4.0, 4.0, 4.0, 4.0, 4.0, 4.0, 4.0, 4.0),
        nlos_spread_db=(6.0, 6.0, 6.0, 6.0, 6.0, 6.0, 6.0, 6.0, 6.0),
        nlos_clutter_db=(44.3, 39.9, 37.5, 35.8, 34.6, 33.8, 33.3, 33.0, 32.9),
    ),
    ("rural", "S"): ShadowingTable(
        los_spread_db=(1.79, 1.14, 1.14, 0.92, 1.42, 1.56, 0.85, 0.72, 0.72),
        nlos_spread_db=(8.93, 9.08, 8.78, 10.25, 10.56, 10.74, 10.17, 11.52, 11.52),
        nlos_clutter_db=(19.52, 18.17, 18.42, 18.28, 18.63, 17.68, 16.5, 16.3, 16.3),
    ),
    ("rural", "Ka"): ShadowingTable(
        los_spread_db=(1.9, 1.6, 1.9, 2.3, 2.7, 3.1, 3.0, 3.6, 0.4),
        nlos_spread_db=(10.7, 10.0, 11.2, 11.6, 11.8, 10.8, 10.8, 10.8, 10.8),
        nlos_clutter_db=(29.5, 24.6, 21.9, 20.0, 18.7, 17.8, 17.2, 16.9, 16.8),
    ),
}


class ShadowingDraws(NamedTuple):
    """What each user keeps for one satellite. It holds for all of that satellite's beams."""

    normal: Floats
    uniform: Floats


def draw_shadowing(users: int, rng: np.random.Generator) -> ShadowingDraws:
    """Return new draws. More users leave those of the first ones as they were."""
    normal_rng, uniform_rng = rng.spawn(2)
    return ShadowingDraws(normal_rng.standard_normal(users), uniform_rng.random(users))


class Shadowing:
    """A log-normal loss. A user out of line of sight has a wider spread, and clutter loss as well."""

    def __init__(self, environment: str, frequency_ghz: float, *, always_los: bool) -> None:
        environment = "rural" if environment == "suburban" else environment
        table = SHADOWING[environment, table_band(frequency_ghz)]
        self._los_spread_db = np.array(table.los_spread_db)
        self._nlos_spread_db = np.array(table.nlos_spread_db)
        self._clutter_db = np.array(table.nlos_clutter_db)
        self._los_probability = None if always_los else np.array(LOS_PROBABILITY[environment])

    def loss_db(self, draws: ShadowingDraws, elevation_deg: Floats) -> Floats:
        """Return the loss of users who see the satellite at these elevations, in the shape of the draws.

        The elevations may have further axes in front.
        """
        column = k_column(elevation_deg)
        los_db: Floats = self._los_spread_db[column] * draws.normal
        if self._los_probability is None:
            return los_db
        nlos_db = self._nlos_spread_db[column] * draws.normal + self._clutter_db[column]
        loss_db: Floats = np.where(draws.uniform < self._los_probability[column], los_db, nlos_db)
        return loss_db
