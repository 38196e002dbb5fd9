"""The link budget from a satellite to points on the ground."""

from typing import NamedTuple

import numpy as np

from beamhop.antenna.antenna import scan_loss_db
from beamhop.arrays import Floats
from beamhop.geometry.earth import sight_lines
from sim.assembly import payload
from sim.assembly.setup import Setup


class Paths(NamedTuple):
    """Each is (position of the satellite, point on the ground)."""

    range_km: Floats
    elevation_deg: Floats
    atmosphere_db: Floats
    snr_db: Floats  # on boresight, before shadowing and fading; −∞ below the horizon


class PathModel:
    """Free space, the atmosphere and scan loss, under one scenario's budget."""

    def __init__(self, setup: Setup) -> None:
        self._losses = setup.losses
        self._budget = payload.budget(setup.scenario)
        self._scan_loss_exponent = setup.scenario.antenna.scan_loss_exponent

    def paths(self, positions_km: Floats, points_km: Floats, rain_db: float) -> Paths:
        """Return the paths from each of a satellite's positions to each point."""
        return self.along(*sight_lines(positions_km, points_km), rain_db)

    def along(self, range_km: Floats, elevation_deg: Floats, rain_db: float) -> Paths:
        """Return the paths of these ranges and elevations."""
        atmosphere_db = self._losses.loss_db(elevation_deg, rain_db)
        snr_db = self._budget.snr_db(range_km, atmosphere_db)
        if self._scan_loss_exponent:
            snr_db -= scan_loss_db(self._scan_loss_exponent, range_km, elevation_deg)
        snr_db[elevation_deg < -1e-6] = -np.inf
        return Paths(range_km, elevation_deg, atmosphere_db, snr_db)
