"""Write the tables of cells for the scenarios of Japan: hexagonal lattices over its islands and cities."""

import argparse
import tomllib
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.path import Path as Polygon
from scipy.spatial import KDTree

from beamhop.geometry.cells import axial_coordinates, hexagon_beams, lattice_colours, steps
from beamhop.geometry.earth import to_coordinates_deg, to_places_km
from tools import ROOT

SCENARIOS = ROOT / "scenarios"
# The beam spacings of TR 38.821's Set 1 in Ka and S band, at the nadir of its 600 km.
_SPACINGS_KM = {"japan": 16, "japan_handsets": 40}
_REACH_KM = 2000
_CITY_SPREADS = 3  # users are drawn about a city, and so out to sea too
# Capes and bays as latitude and longitude, clockwise. The coast between them is off by up to some 20 km.
_COASTS = {
    "Hokkaido": """
        45.52 141.94  44.94 142.60  44.35 143.36  44.02 144.28  43.92 144.70  44.35 145.33  43.66 145.13
        43.27 145.40  43.39 145.82  42.98 144.85  42.97 144.20  42.68 143.65  42.28 143.32  41.92 143.25
        42.33 142.37  42.63 141.65  42.30 140.98  42.58 140.70  42.50 140.38  42.25 140.28  41.80 141.18
        41.75 140.70  41.40 140.20  41.87 140.12  42.25 139.80  42.62 139.83  42.98 140.51  43.33 140.35
        43.17 141.20  43.72 141.33  43.94 141.63  44.72 141.79  45.22 141.58""",
    "Honshu": """
        41.55 140.91  41.43 141.46  40.55 141.50  40.20 141.80  39.55 142.07  38.90 141.65  38.27 141.52
        38.35 141.05  37.83 140.98  37.00 140.98  36.32 140.58  35.71 140.87  35.53 140.45  35.15 140.32
        34.90 139.88  35.14 139.62  35.25 139.16  34.60 138.85  35.12 138.70  34.60 138.23  34.58 137.02
        35.03 136.80  34.68 136.55  34.28 136.90  34.07 136.22  33.43 135.76  33.88 135.06  34.30 135.08
        34.68 135.40  34.63 135.00  34.77 134.50  34.45 133.90  34.20 132.55  34.33 132.35  33.83 132.13
        34.03 131.70  33.93 130.92  34.40 130.95  34.42 131.40  34.90 132.07  35.43 132.63  35.60 133.10
        35.53 134.20  35.78 135.22  35.52 135.70  35.70 136.05  35.98 135.96  36.62 136.60  37.33 136.73
        37.52 137.34  36.78 137.10  37.05 137.86  37.38 138.55  37.93 139.05  38.22 139.43  38.92 139.81
        39.73 140.05  39.95 139.70  40.22 140.00  40.60 139.86  40.80 140.25  41.26 140.34  40.83 140.74
        40.88 141.13  41.25 141.18  41.14 140.77""",
    "Shikoku": """
        34.39 134.10  34.22 134.63  33.83 134.75  33.25 134.18  33.52 133.70  33.38 133.29  32.72 133.02
        32.78 132.63  33.22 132.52  33.34 132.02  33.84 132.69  34.13 132.94  33.98 133.50  34.25 133.60""",
    "Kyushu": """
        33.96 131.00  33.61 131.20  33.65 131.68  33.27 131.52  33.26 131.90  32.93 132.08  32.55 131.70
        31.90 131.47  31.36 131.34  30.99 130.66  31.25 130.22  31.72 130.26  32.10 130.17  32.20 130.00
        32.57 129.74  33.05 129.65  33.37 129.55  33.55 129.87  33.62 130.38  33.88 130.55""",
    "Okinawa": "26.87 128.26  26.63 128.25  26.30 127.92  26.08 127.67  26.44 127.71  26.70 127.88",
    "Sado": "38.33 138.51  38.05 138.57  37.80 138.25  38.03 138.23",
    "Awaji": "34.61 135.00  34.26 134.95  34.19 134.73  34.32 134.67",
    "Tsushima": "34.70 129.48  34.10 129.28  34.10 129.17  34.63 129.32",
    "Amami Oshima": "28.53 129.69  28.40 129.72  28.11 129.37  28.25 129.14",
}


def main() -> None:
    """Write the table that each scenario names, and print its number of cells."""
    argparse.ArgumentParser(description=__doc__).parse_args()
    for name, spacing_km in _SPACINGS_KM.items():
        scenario = tomllib.loads((SCENARIOS / f"{name}.toml").read_text("utf-8"))
        path = SCENARIOS / scenario["beams"]["file"]
        table = cells(scenario, spacing_km)
        title = f"# Cells {spacing_km} km apart over Japan, from tools/docs/japan_cells.py.\n"
        path.write_text(title + table.to_csv(index=False, float_format="%.3f", lineterminator="\n"), "utf-8")
        print(f"{path.name}: {len(table):,} cells")


def cells(scenario: dict[str, Any], spacing_km: float) -> pd.DataFrame:
    """Return the cells that touch an island or lie about a city, from north to south."""
    site_deg = (scenario["site"]["latitude_deg"], scenario["site"]["longitude_deg"])
    axial = axial_coordinates(hexagon_beams(round(_REACH_KM / spacing_km)))
    centres_km = steps(axial) * spacing_km
    cities = pd.read_csv(SCENARIOS / scenario["users"]["places"], comment="#")
    cities_km = to_places_km(cities[["latitude_deg", "longitude_deg"]].to_numpy(), site_deg)
    about_city_km = _CITY_SPREADS * scenario["users"]["spread_km"] + spacing_km / 2
    kept = KDTree(cities_km).query(centres_km)[0] < about_city_km
    turn = np.arange(6) * np.pi / 3
    corners_km = spacing_km / np.sqrt(3) * np.column_stack([np.cos(turn), np.sin(turn)])
    for coast in _COASTS.values():
        coast_km = to_places_km(np.array(coast.split(), float).reshape(-1, 2), site_deg)
        kept[KDTree(centres_km).query(coast_km)[1]] = True
        for corner_km in corners_km:
            kept |= Polygon(coast_km).contains_points(centres_km + corner_km)
    table = pd.DataFrame(
        to_coordinates_deg(centres_km[kept], site_deg), columns=["latitude_deg", "longitude_deg"]
    )
    table["colour"] = lattice_colours(axial[kept], scenario["beams"]["reuse"])
    return table.sort_values("latitude_deg", ascending=False)


if __name__ == "__main__":
    main()
