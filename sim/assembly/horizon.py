"""Refuse a run whose users or cells would have the satellite too low."""

import logging
import math

import numpy as np

from beamhop.arrays import Floats
from beamhop.channel.atmosphere import LOWEST_ELEVATION_DEG
from beamhop.errors import InputError
from beamhop.geometry.earth import sight_lines, to_space_km
from beamhop.orbit.plan import Plan
from sim.assembly import orbits, payload
from sim.assembly.users import Population
from sim.scenario.schema import Scenario

_ROUNDING_DEG = 1e-6
_log = logging.getLogger(__name__)


def check_horizon(scenario: Scenario, plan: Plan, users: Population) -> None:
    """Raise an InputError with the remedy, or warn if only cells without users are out of sight."""
    cells = payload.cells(scenario)
    floor_deg = 0 if scenario.atmosphere.model == "fixed" else LOWEST_ELEVATION_DEG
    cell_deg = _lowest_deg(plan, cells.centres_km)
    lowest = cell_deg.argmin()
    cell = f"cell {lowest}, {np.hypot(*cells.centres_km[lowest]):,.0f} km out,"
    fewer_cells = (
        "drop the outer cells from beams.file" if scenario.beams.file else "use fewer or closer beams"
    )
    nearest_km = np.hypot(*cells.centres_km.T).min()
    if nearest_km > cells.covered_km / 2:
        fewer_cells = f"put the site among the cells, the nearest of which is {nearest_km:,.0f} km from it"
    if users.cells is not None:
        _refuse_below(scenario, floor_deg, cell_deg[lowest], cell, fewer_cells)
        return
    user_deg = orbits.lowest_elevation_deg(plan, users.radius_km)
    if users.listed_km is not None and not payload.is_ground_lattice(scenario):
        user_deg = _lowest_deg(plan, users.listed_km).min()
    user = f"a user {users.radius_km:.0f} km out"
    _refuse_below(scenario, floor_deg, user_deg, user, "keep the users closer to the site")
    if cell_deg[lowest] < 0:
        _log.warning(
            "%s is beyond the satellite's horizon at times, and serves nobody; %s", cell, fewer_cells
        )


def _lowest_deg(plan: Plan, places_km: Floats) -> Floats:
    """Return the lowest elevation at each place, which comes at the start or end of a service interval."""
    points_km = to_space_km(places_km)
    lowest_deg = np.full(len(points_km), 90.0)
    for interval in plan.intervals:
        position_km, _ = interval.track.states(np.array([interval.start_s, interval.end_s]))
        lowest_deg = np.minimum(lowest_deg, sight_lines(position_km, points_km)[1].min(axis=0))
    return lowest_deg


def _refuse_below(scenario: Scenario, floor_deg: float, lowest_deg: float, who: str, remedy: str) -> None:
    if lowest_deg >= floor_deg - _ROUNDING_DEG:
        return
    key = "elevation_deg" if scenario.orbit.kind == "fixed" else "min_elevation_deg"
    value_deg = getattr(scenario.orbit, key)
    enough_deg = math.ceil(value_deg + 1.1 * (floor_deg - lowest_deg))
    limit = "the 5° where the ITU-R models end" if floor_deg else "the horizon"
    raise InputError(
        f"with the satellite at orbit.{key} = {value_deg:g}, {who} sees it at {lowest_deg:.1f}°, "
        f"below {limit}; " + (f"raise it to about {enough_deg}, or " if enough_deg < 90 else "") + remedy
    )
