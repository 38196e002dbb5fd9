"""Shadow fading and clutter loss, after 3GPP TR 38.811, section 6.6."""

from typing import NamedTuple

import numpy as np

from beamhop.arrays import Floats
from beamhop.channel.fading import k_column, table_band
from beamhop.channel.shadowing_tables import LOS_PROBABILITY, SHADOWING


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
        self._los_probability = np.maximum(LOS_PROBABILITY[environment], always_los)

    def loss_db(self, draws: ShadowingDraws, elevation_deg: Floats) -> Floats:
        """Return the loss of users who see the satellite at these elevations, as (..., user)."""
        column = k_column(elevation_deg)
        los_db = self._los_spread_db[column] * draws.normal
        nlos_db = self._nlos_spread_db[column] * draws.normal + self._clutter_db[column]
        loss_db: Floats = np.where(draws.uniform < self._los_probability[column], los_db, nlos_db)
        return loss_db
