"""From a scenario's [orbit] to its satellites, and to a plan of who serves when that keeps all in sight."""

import functools
import logging
import math
from datetime import datetime

import numpy as np

from beamhop.arrays import Floats
from beamhop.channel.atmosphere import LOWEST_ELEVATION_DEG
from beamhop.errors import InputError
from beamhop.geometry.earth import EARTH_RADIUS_KM, sight_lines, to_space_km
from beamhop.orbit.circular import USUAL_INCLINATION_DEG, circular_plan, circular_satellite
from beamhop.orbit.elements import Elements, walker_shell
from beamhop.orbit.passes import Pass, find_passes
from beamhop.orbit.plan import DEFAULT_START, Plan, fixed_plan, handover_plan, pass_plan
from beamhop.orbit.sky import median_epoch, plausible, usable
from beamhop.orbit.stated import StatedTrack
from sim.assembly import payload
from sim.assembly.positions import stated
from sim.assembly.users import Population
from sim.inputs.elements.catalogue import nearest_sets, pick_satellite, read_elements
from sim.inputs.text import InputFile
from sim.scenario.schema import OrbitKeys, Scenario, SiteKeys

CONSTELLATION_S = 600.0
_NEAR_POLAR_DEG = 10.0  # from an inclination of 90°
_log = logging.getLogger(__name__)
_ROUNDING_DEG = 1e-6
Satellites = tuple[Elements | StatedTrack, ...]  # all of one kind


def plan(scenario: Scenario) -> Plan:
    """Return the plan of which satellite serves the scenario's site when."""
    orbit = scenario.orbit
    duration_s = scenario.time.duration_s
    if orbit.kind == "fixed":
        duration_s = duration_s or scenario.time.cycle_s
        return fixed_plan(payload.viewpoint(scenario), duration_s, orbit.start or DEFAULT_START)
    return _moving_plan(orbit, scenario.site, duration_s, _file(scenario))


def cell_satellites(scenario: Scenario) -> tuple[datetime, Satellites]:
    """Return the start, and the satellites among which cells choose: none unless they have a choice."""
    orbit = scenario.orbit
    if orbit.serving == "cell" and orbit.is_stated:
        return orbit.start or DEFAULT_START, stated(orbit, scenario.site)
    if orbit.serving == "site" or orbit.kind in ("circular", "fixed"):
        return orbit.start or DEFAULT_START, ()
    span_s = scenario.time.duration_s or CONSTELLATION_S
    start, satellites = _satellites(orbit, scenario.site, _file(scenario), span_s)
    if len(satellites) > 1:
        return start, tuple(plausible(satellites, start))
    # A drawn start may miss all the site's passes.
    return start, tuple(satellites) if orbit.start_window_s else ()


def passes(scenario: Scenario, hours: float) -> tuple[datetime, list[Pass]]:
    """Return the start of the window, and the passes in it."""
    orbit = scenario.orbit
    site = scenario.site
    if orbit.kind == "fixed":
        raise InputError(
            'with orbit.kind = "fixed" the satellite stands still; choose another kind to see passes'
        )
    window_s = hours * 3600
    start, satellites = _satellites(orbit, site, _file(scenario), window_s)
    return start, find_passes(satellites, site.degrees, start, window_s, orbit.min_elevation_deg)


def lowest_elevation_deg(plan: Plan, reach_km: float) -> float:
    """Return the lowest elevation at which a user `reach_km` from the site sees the serving satellite.

    That user is on the side away from the satellite, at the start or the end of a service interval.
    """
    lowest_deg = 90.0
    for interval in plan.intervals:
        position_km, _ = interval.track.states(np.array([interval.start_s, interval.end_s]))
        east_km, north_km, up_km = position_km.T
        level_km = np.hypot(east_km, north_km)
        above_centre_km = up_km + EARTH_RADIUS_KM
        radius_km = np.hypot(level_km, above_centre_km)
        # These two are angles at the Earth's centre, from the satellite.
        to_site_rad = np.arctan2(level_km, above_centre_km)
        to_user_rad = np.minimum(to_site_rad + reach_km / EARTH_RADIUS_KM, math.pi)
        elevation_rad = np.arctan2(np.cos(to_user_rad) - EARTH_RADIUS_KM / radius_km, np.sin(to_user_rad))
        lowest_deg = min(lowest_deg, math.degrees(elevation_rad.min()))
    return lowest_deg


def _file(scenario: Scenario) -> InputFile | None:
    if scenario.orbit.kind != "elements":
        return None
    return scenario._origin.files[scenario.orbit.file or ""]


@functools.lru_cache(maxsize=64)  # the points of a sweep mostly share their orbit
def _moving_plan(orbit: OrbitKeys, site: SiteKeys, duration_s: float | None, file: InputFile | None) -> Plan:
    mask_deg = orbit.min_elevation_deg
    if orbit.kind == "circular":
        return circular_plan(
            site_deg=site.degrees,
            altitude_km=orbit.altitude_km,
            inclination_deg=orbit.inclination_deg,
            max_elevation_deg=orbit.max_elevation_deg,
            min_elevation_deg=orbit.min_elevation_deg,
            start=orbit.start or DEFAULT_START,
            duration_s=duration_s,
        )
    start, satellites = _satellites(orbit, site, file, duration_s or CONSTELLATION_S)
    if len(satellites) == 1:
        return pass_plan(satellites[0], site.degrees, start, mask_deg, duration_s)
    return handover_plan(
        satellites=satellites,
        site_deg=site.degrees,
        start=start,
        duration_s=duration_s or CONSTELLATION_S,
        mask_deg=mask_deg,
        policy="highest" if orbit.handover == "highest" and orbit.serving == "site" else "longest",
        hysteresis_deg=orbit.hysteresis_deg,
    )


_read_elements = functools.lru_cache(maxsize=1)(read_elements)


@functools.lru_cache(maxsize=1)  # so that the plan and the cells warn only once
def _satellites(
    orbit: OrbitKeys, site: SiteKeys, file: InputFile | None, span_s: float
) -> tuple[datetime, list[Elements]]:
    """Return the start, and the satellites that the keys describe."""
    if file is not None:
        histories = _read_elements(file)
        if orbit.satellite is not None:
            histories = [pick_satellite(histories, orbit.satellite, file.path)]
        start = orbit.start or median_epoch([history[-1] for history in histories])
        return start, usable(nearest_sets(histories, start, file.path), start, span_s)
    start = orbit.start or DEFAULT_START
    if orbit.kind == "circular":
        satellite = circular_satellite(
            site_deg=site.degrees,
            altitude_km=orbit.altitude_km,
            inclination_deg=orbit.inclination_deg,
            max_elevation_deg=orbit.max_elevation_deg,
            min_elevation_deg=orbit.min_elevation_deg,
            start=start,
        )
        return start, [satellite]
    return start, _shell(orbit, site, start)


def _shell(orbit: OrbitKeys, site: SiteKeys, start: datetime) -> list[Elements]:
    assert orbit.satellites and orbit.planes
    inclination_deg = orbit.inclination_deg
    if inclination_deg is None:
        inclination_deg = max(USUAL_INCLINATION_DEG, abs(site.latitude_deg))
    if orbit.raan_spread_deg == 360 and orbit.planes > 1 and abs(inclination_deg - 90) <= _NEAR_POLAR_DEG:
        _log.warning(
            "This near-polar shell (%g°) is a Walker delta: its planes span 360°, so that they %s. "
            "For a Walker star, such as Iridium or OneWeb, set orbit.raan_spread_deg = 180",
            inclination_deg,
            "run against their neighbours" if orbit.planes % 2 else "nearly coincide in pairs",
        )
    return walker_shell(
        satellites=orbit.satellites,
        planes=orbit.planes,
        phasing=orbit.phasing,
        altitude_km=orbit.altitude_km,
        inclination_deg=inclination_deg,
        epoch=start,
        raan_spread_deg=orbit.raan_spread_deg,
    )


def check_horizon(scenario: Scenario, plan: Plan, users: Population) -> None:
    """Raise an InputError with the remedy, or warn if only cells without users are out of sight."""
    orbit = scenario.orbit
    if orbit.serving == "cell" and (orbit.kind != "fixed" or orbit.is_stated):
        return  # each cell keeps to the mask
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
    user_deg = lowest_elevation_deg(plan, users.radius_km)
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
    limit = "the 5° where the ITU-R models end" if floor_deg else "the horizon"
    if scenario.orbit.is_stated:
        raise InputError(
            f"{who} sees the serving satellite of orbit.positions at {lowest_deg:.1f}°, below {limit}; "
            f'move it nearer, set orbit.serving = "cell", or {remedy}'
        )
    key = "elevation_deg" if scenario.orbit.kind == "fixed" else "min_elevation_deg"
    value_deg = getattr(scenario.orbit, key)
    enough_deg = math.ceil(value_deg + 1.1 * (floor_deg - lowest_deg))
    raise InputError(
        f"with the satellite at orbit.{key} = {value_deg:g}, {who} sees it at {lowest_deg:.1f}°, "
        f"below {limit}; " + (f"raise it to about {enough_deg}, or " if enough_deg < 90 else "") + remedy
    )
