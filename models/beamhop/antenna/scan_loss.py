"""What an antenna that faces nadir loses as it steers away."""

import numpy as np

from beamhop.arrays import Floats
from beamhop.geometry.earth import EARTH_RADIUS_KM


def scan_loss_db(exponent: float, range_km: Floats, elevation_deg: Floats) -> Floats:
    """Return the loss of a gain that falls as cosⁿ of the angle off nadir, for users who see it so."""
    elevation_rad = np.radians(elevation_deg)
    along_km = range_km + EARTH_RADIUS_KM * np.sin(elevation_rad)
    across_km = EARTH_RADIUS_KM * np.cos(elevation_rad)
    loss_db: Floats = -10 * exponent * np.log10(along_km / np.hypot(along_km, across_km))
    return loss_db
