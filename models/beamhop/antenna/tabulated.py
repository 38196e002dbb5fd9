"""A round pattern from a table, such as a measurement or an ITU mask."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from beamhop.antenna.round import RoundPattern
from beamhop.arrays import Floats

_KNOT_STEP_DB = 0.2
_KNOT_STEP_DEG = 1.0


@dataclass(frozen=True, eq=False)
class Tabulated(RoundPattern):
    """Gain against the angle off boresight: straight in dB between the rows, and level beyond the last."""

    angles_deg: Floats  # rising from 0
    gains_dbi: Floats

    @property
    def gain_dbi(self) -> float:
        """The table's peak."""
        return float(self.gains_dbi.max())

    def off_boresight(self, angle_rad: Floats) -> Floats:
        """Return the field at these angles, relative to the table's peak."""
        gain_db = np.interp(np.degrees(angle_rad), self.angles_deg, self.gains_dbi) - self.gain_dbi
        field: Floats = 10 ** (gain_db / 20)
        return field

    def knots_rad(self) -> Floats:
        """Return the table's angles, with more between those whose gains lie far apart."""
        steps = np.maximum(
            abs(np.diff(self.gains_dbi)) / _KNOT_STEP_DB, np.diff(self.angles_deg) / _KNOT_STEP_DEG
        )
        spans = zip(itertools.pairwise(self.angles_deg), steps, strict=True)
        knots_deg = [np.linspace(*ends, math.ceil(count), endpoint=False) for ends, count in spans]
        knots_rad: Floats = np.radians(np.concatenate([*knots_deg, self.angles_deg[-1:]]))
        return knots_rad
