"""The columns that put a row of results on a map."""

from beamhop.arrays import Columns, Floats
from beamhop.geometry.earth import to_coordinates_deg

_DECIMALS = 10  # a hundredth of a millimetre, so that degrees from a file come back as they were written


def place_columns(places_km: Floats, site_deg: tuple[float, float]) -> Columns:
    """Return (n, 2) places as columns, in degrees and in kilometres from the site."""
    latitude_deg, longitude_deg = to_coordinates_deg(places_km, site_deg).round(_DECIMALS).T + 0.0  # no -0
    return {
        "latitude_deg": latitude_deg,
        "longitude_deg": longitude_deg,
        "east_km": places_km[:, 0],
        "north_km": places_km[:, 1],
    }
