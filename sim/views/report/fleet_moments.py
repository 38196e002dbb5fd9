"""What the slider of a constellation shows, packed small. assets/fleet.js reads it."""

from typing import Any

import numpy as np

from beamhop.arrays import Ints
from sim.views.fleet_map import NO_SATELLITE, PALETTE
from sim.views.report.fleet import SavedService, Second
from sim.views.report.moments import MOST_MOMENTS, MOST_USERS, packed, readings, rounded, sinr_range_db
from sim.views.report.run import Run
from sim.views.report.style import label
from sim.views.report.thinning import evenly

MOST_BYTES = 1_800_000
_SATELLITE_BYTES = 20  # of one second's JSON, about


def fleet_data(run: Run, fleet: SavedService) -> dict[str, Any]:
    """Return all that the page's map needs, as JSON can hold it."""
    users = evenly(len(run.places_km), MOST_USERS)
    moments = _chosen(run, fleet, len(users))
    cycles = run.moments[moments]
    seconds = [fleet.second(moment) for moment in moments]
    cells = fleet.cells
    edges_km = np.linalg.norm(cells.outlines_km() - cells.centres_km[:, None], axis=2)
    frame = fleet.frame()
    decimals = 1 if cells.spacing_km >= 10 else 3
    numbers = {number for second in seconds for number in fleet.numbers[second.rows].tolist()}
    return {
        "palette": PALETTE,
        "noSatellite": NO_SATELLITE,
        "middleKm": rounded(frame.middle_km, 3),
        "reachKm": float(frame.reach_km[0]),
        "centresKm": rounded(cells.centres_km, decimals),
        "radiiKm": rounded(cells.radii_km, decimals + 1),
        "edges": packed(np.round(255 * edges_km / cells.radii_km[:, None]).astype(np.uint8)),
        "sinrRangeDb": sinr_range_db(run),
        "allUsers": len(run.places_km),
        "allMoments": fleet.seconds,
        "placesKm": rounded(run.places_km[users], decimals),
        "timeS": rounded(run.time_s[cycles], 3),
        "elevationDeg": rounded(run.elevation_deg[cycles], 1),
        "satelliteNames": {number: label(fleet.names[number], 40) for number in sorted(numbers)},
        "fleets": [_satellites(fleet, second) for second in seconds],
        "satelliteOfCell": packed(np.array([second.satellite_of_cell for second in seconds], "<i2")),
        "algorithms": [
            {
                **readings(run, name, moments, users),
                "satelliteW": [rounded(fleet.power_w[name][second.rows], 2) for second in seconds],
                "lit": packed(np.ceil(255 * run.patterns(name, cycles).mean(axis=2)).astype(np.uint8)),
            }
            for name in run.looks
        ],
    }


def _satellites(fleet: SavedService, second: Second) -> dict[str, Any]:
    return {
        "numbers": fleet.numbers[second.rows].tolist(),
        "colours": fleet.colours[second.rows].tolist(),
        "placesKm": rounded(fleet.places_km[second.rows], 1),
    }


def _chosen(run: Run, fleet: SavedService, users: int) -> Ints:
    """Return evenly spaced moments, and besides each algorithm's worst."""
    cells = len(fleet.cells)
    satellite_bytes = _SATELLITE_BYTES * len(fleet.numbers) // fleet.seconds
    each_bytes = 2 * cells + satellite_bytes + len(run.looks) * (2 * users + cells + satellite_bytes // 2)
    spaced = evenly(fleet.seconds, min(max(MOST_BYTES // each_bytes, 2), MOST_MOMENTS))
    worst = [run.series(name, "outage")[run.moments[: fleet.seconds]].argmax() for name in run.looks]
    return np.unique([*spaced, *worst])
