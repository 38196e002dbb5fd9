"""What the page's slider shows: some of the snapshots, packed small for assets/viewer.js or fleet.js."""

import base64
import math
from typing import Any

import numpy as np
from matplotlib.colors import to_hex
from numpy.typing import NDArray

from beamhop.antenna.footprints import footprints_km
from beamhop.arrays import Columns, Floats, Ints
from beamhop.geometry.earth import EARTH_RADIUS_KM, look_angles_deg
from sim.views.fleet_map import EXCLUDED, NO_SATELLITE, PALETTE
from sim.views.report.illumination import Packed, in_cycles
from sim.views.report.maps import GroundMap
from sim.views.report.region_maps import RAIN_COLOURS, UNTOUCHED
from sim.views.report.run import Run, SavedService, Second, evenly
from sim.views.report.style import LEAST_SHARE, label, legend_name

MOST_MOMENTS = 600
MOST_USERS = 2000
MOST_BYTES = 700_000
IDLE, SERVED, WAITING, DROPPED = range(4)
_NO_SINR = -128
_TRIED_STATES = 16  # of the lowest, and of all, in search of the longest footprint
MOST_FLEET_BYTES = 1_800_000
_EXCLUDED = -2  # in place of a cell's satellite
_SATELLITE_BYTES = 20  # of one second's JSON, about


def viewer_data(run: Run) -> dict[str, Any]:
    """Return all that the page's slider needs, as JSON can hold it."""
    scenario, users = run.scenario, evenly(len(run.places_km), MOST_USERS)
    moments = _viewer_moments(run, len(users))
    cycles = run.moments[moments]
    states = run.states[moments]
    received = run.snapshots.readings(moments, users)
    illumination = in_cycles(run.results, cycles)
    ground = GroundMap(scenario, run.places_km)
    decimals = _outline_decimals(ground.cells.spacing_km)
    return {
        **_maps(ground, states[run.in_view[cycles]]),
        "uncoveredKm": rounded(ground.outlines_km[run.uncovered_cells], decimals),
        "sinrRangeDb": sinr_range_db(run),
        "leastShare": LEAST_SHARE if run.setting_shares else None,
        "slots": scenario.time.slots,
        "allUsers": len(run.places_km),
        "allMoments": len(run.moments),
        "placesKm": rounded(run.places_km[users], 3),
        "names": [label(name, 60) for name in run.users[run.first]["name"].iloc[users]],
        "timeS": rounded(run.time_s[cycles], 3),
        "elevationDeg": rounded(run.elevation_deg[cycles], 1),
        "satellites": [label(name) for name in run.satellite_names(cycles)] if run.has_names else None,
        "azimuthDeg": rounded(run.shared("azimuth_deg")[cycles], 0),
        "states": rounded(states, 4),
        "start": int(np.nan_to_num(run.elevation_deg[cycles]).argmax()),
        "algorithms": [
            _algorithm(run, name, cycles, received[name], illumination[name]) for name in run.looks
        ],
    }


def _maps(ground: GroundMap, states: Floats) -> dict[str, Any]:
    """Return what the two maps need. The wide one holds the central footprint in these states."""
    cells = ground.cells
    lowest_first = states[np.argsort(look_angles_deg(states[:, :3])[0])]
    tried = [*lowest_first[:_TRIED_STATES], *states[evenly(len(states), _TRIED_STATES)]]
    central_km = np.array(
        [footprints_km(state, cells.centres_km[[ground.central]], ground.contour) for state in tried]
    )
    farthest_km = float(abs(central_km.reshape(-1, 2) - ground.middle_km).max(initial=0))
    return {
        "earthRadiusKm": EARTH_RADIUS_KM,
        "middleKm": rounded(ground.middle_km, 4),
        "reachKm": ground.reach_km,
        "wideReachKm": 1.1 * max(1.5 * ground.reach_km, farthest_km),
        "spacingKm": cells.spacing_km,
        "centresKm": rounded(cells.centres_km, 4),
        "outlinesKm": rounded(ground.outlines_km, _outline_decimals(cells.spacing_km))
        if ground.is_crowded
        else [],
        "contoured": ground.contoured.tolist(),
        "contour": {"offsets": rounded(ground.contour.offsets, 9), "isRound": ground.contour.is_round},
        "paint": {
            "groups": ground.paint.group_of_cell.tolist(),
            "names": ground.paint.names,
            "colours": ground.paint.colours,
        },
    }


def _outline_decimals(spacing_km: float) -> int:
    """Return enough decimals for a hundredth of a cell."""
    return max(2 - math.floor(math.log10(spacing_km)), 0)


def _viewer_moments(run: Run, users: int) -> Ints:
    """Evenly spaced, and besides the highest, the lowest and each algorithm's worst."""
    beam_slots = len(run.centres_km) * run.scenario.time.slots
    pattern_bytes = -(-beam_slots // 8)
    share_bytes = len(run.setting_shares) * beam_slots
    affordable = MOST_BYTES // (len(run.looks) * (2 * users + pattern_bytes + 16) + share_bytes)
    spaced = evenly(len(run.moments), int(np.clip(affordable, 2, MOST_MOMENTS)))
    seen = np.flatnonzero(run.in_view[run.moments])
    elevation_deg = run.elevation_deg[run.moments[seen]]
    outages = [run.series(name, "outage")[run.moments[seen]] for name in run.looks]
    extremes = [seen[values.argmax()] for values in (elevation_deg, -elevation_deg, *outages) if len(seen)]
    return np.unique([*spaced, *extremes])


def sinr_range_db(run: Run) -> list[float]:
    """Return one colour scale for all algorithms, in steps of 5 dB, that leaves out the deepest fades."""
    known_db = run.snapshots.sinr_db(run.looks, most=1000)
    least, greatest = np.percentile(known_db, [2, 98]) // 5 if len(known_db) else (0, 0)
    return [5.0 * least, 5.0 * (greatest + 1)]


def readings(run: Run, name: str, cycles: Ints, received: Columns) -> dict[str, Any]:
    """Return an algorithm's figures in these cycles, and what became of the users in them."""
    dropped, queued, delivered, sinr_db = (
        received[column] for column in ("dropped_bits", "queued_bits", "delivered_bits", "sinr_db")
    )
    fates = np.select([dropped > 0, queued > 0, delivered > 0], [DROPPED, WAITING, SERVED], IDLE)
    return {
        "name": legend_name(name, run.looks[name], 60),
        "colour": run.looks[name].colour,
        "powerW": rounded(run.series(name, "power_w")[cycles], 2),
        "outage": rounded(run.series(name, "outage")[cycles], 4),
        "lossRatio": rounded(run.series(name, "loss_ratio")[cycles], 4),
        "mbps": rounded(run.series(name, "delivered_mbps")[cycles], 1),
        "fates": packed(fates.astype(np.uint8)),
        "sinrDb": packed(np.nan_to_num(sinr_db.round().clip(-127, 127), nan=_NO_SINR).astype(np.int8)),
    }


def _algorithm(run: Run, name: str, cycles: Ints, received: Columns, illumination: Packed) -> dict[str, Any]:
    return {
        **readings(run, name, cycles, received),
        "patterns": packed(np.packbits(illumination.patterns().reshape(len(cycles), -1), axis=1)),
        "radiatedW": rounded(run.series(name, "radiated_w")[cycles], 2) if run.setting_shares else None,
        "levels": packed(_levels(illumination.shares())) if name in run.setting_shares else None,
    }


def _levels(shares: Floats) -> NDArray[np.uint8]:
    """Return each share's place on the logarithmic scale, from 0 at its lower end to 255 at full power."""
    places = 1 - np.log(np.maximum(shares, LEAST_SHARE)) / np.log(LEAST_SHARE)
    levels: NDArray[np.uint8] = np.round(255 * places).astype(np.uint8)
    return levels


def rounded(values: Floats, decimals: int) -> Any:
    """Return the values as lists, with None for NaN, which JSON lacks."""
    numbers = values.round(decimals).astype(object)
    numbers[np.isnan(values)] = None
    return numbers.tolist()


def packed(values: NDArray[Any]) -> str:
    """Return an array's bytes as base64."""
    return base64.b64encode(values.tobytes()).decode()


def fleet_data(run: Run, fleet: SavedService) -> dict[str, Any]:
    """Return all that the page's map needs, as JSON can hold it."""
    users = evenly(len(run.places_km), MOST_USERS)
    moments = _fleet_moments(run, fleet, len(users))
    cycles = run.moments[moments]
    seconds = [fleet.second(moment) for moment in moments]
    received = run.snapshots.readings(moments, users)
    illumination = in_cycles(run.results, cycles)
    cells = fleet.cells
    edges_km = np.linalg.norm(cells.outlines_km() - cells.centres_km[:, None], axis=2)
    frame = fleet.frame()
    decimals = 1 if cells.spacing_km >= 10 else 3
    numbers = {number for second in seconds for number in fleet.numbers[second.rows].tolist()}
    owners = np.where(run.excluded(cycles), _EXCLUDED, [second.satellite_of_cell for second in seconds])
    return {
        "palette": PALETTE,
        "excludedColour": EXCLUDED if run.scenario.orbit.gso_exclusion_deg else None,
        "rain": _rain(run.rain_db(cycles)) if _has_rain(run) else None,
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
        "unserved": _unserved(run, cycles, seconds),
        "satelliteNames": {number: label(fleet.names[number], 40) for number in sorted(numbers)},
        "fleets": [_satellites(fleet, second) for second in seconds],
        "satelliteOfCell": packed(owners.astype("<i2")),
        "algorithms": [
            {
                **readings(run, name, cycles, received[name]),
                "satelliteW": [rounded(fleet.power_w[name][second.rows], 2) for second in seconds],
                "lit": packed(np.ceil(255 * illumination[name].patterns().mean(axis=2)).astype(np.uint8)),
            }
            for name in run.looks
        ],
    }


def _has_rain(run: Run) -> bool:
    return bool((run.by_beam("rain_db") > 0).any())


def _rain(rain_db: Floats) -> dict[str, Any] | None:
    """Return each cell's level in each moment, with the colour of each level. Level 0 is dry."""
    if not rain_db.any():
        return None
    levels = np.ceil(len(RAIN_COLOURS) * (rain_db / rain_db.max()))
    return {
        "levels": packed(levels.astype(np.uint8)),
        "colours": [UNTOUCHED, *map(to_hex, RAIN_COLOURS)],
        "mostDb": float(f"{rain_db.max():.3g}"),
    }


def _unserved(run: Run, cycles: Ints, seconds: list[Second]) -> list[int]:
    """Return how many cells have no satellite or are not covered, in each of these moments."""
    if "signalling" not in run.selection.traits:
        return [int((second.satellite_of_cell < 0).sum()) for second in seconds]
    shares = run.shared("covered_cell_share")[cycles]
    return [round((1 - share) * len(run.centres_km)) for share in shares.tolist()]


def _satellites(fleet: SavedService, second: Second) -> dict[str, Any]:
    return {
        "numbers": fleet.numbers[second.rows].tolist(),
        "colours": fleet.colours[second.rows].tolist(),
        "placesKm": rounded(fleet.places_km[second.rows], 1),
    }


def _fleet_moments(run: Run, fleet: SavedService, users: int) -> Ints:
    """Return evenly spaced moments, and besides each algorithm's worst."""
    cells = len(fleet.cells)
    satellite_bytes = _SATELLITE_BYTES * len(fleet.numbers) // fleet.seconds
    each_bytes = 2 * cells + satellite_bytes + len(run.looks) * (2 * users + cells + satellite_bytes // 2)
    each_bytes += cells * _has_rain(run)
    spaced = evenly(fleet.seconds, min(max(MOST_FLEET_BYTES // each_bytes, 2), MOST_MOMENTS))
    worst = [run.series(name, "outage")[run.moments[: fleet.seconds]].argmax() for name in run.looks]
    return np.unique([*spaced, *worst])
