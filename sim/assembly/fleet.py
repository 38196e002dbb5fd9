"""The satellites among which the cells of a run choose, and the rule by which they do."""

import functools
from datetime import datetime

import numpy as np

from beamhop.arrays import Ints
from beamhop.errors import check_memory
from beamhop.orbit.assignment import CellSky, Rule, balanced, highest, longest
from beamhop.orbit.elements import Elements
from beamhop.orbit.exclusion import Exclusion, GsoArc
from beamhop.orbit.fleet import Fleet, LoneFleet, OrbitingFleet, Visibility
from beamhop.orbit.observer import Observer
from beamhop.orbit.plan import Plan
from beamhop.orbit.stated import StatedFleet, StatedTrack
from sim.assembly import payload
from sim.assembly.orbits import Satellites
from sim.assembly.plugins import PluginSpec, find_source
from sim.failures import PluginError, PluginResultError
from sim.scenario.schema import HANDOVERS, OrbitKeys, Scenario

SMALLER_SKY = "use fewer satellites or cells, or raise orbit.min_elevation_deg"
_BYTES_A_PAIR = 48  # of a cell and a satellite in view: their elevation, and a handover rule's copies


def fleet_in_view(scenario: Scenario, plan: Plan, satellites: Satellites) -> tuple[Fleet, Visibility]:
    """Return the fleet, with seconds counted from the plan's start, and the cells' view of it."""
    observer = Observer.at(scenario.site.degrees, plan.start)
    if satellites:
        fleet = _fleet(satellites, observer, plan.duration_s)
    else:
        fleet = LoneFleet(plan.intervals[0].track, observer)
    return fleet, _visibility(scenario, fleet)


def _fleet(satellites: Satellites, observer: Observer, duration_s: float = 0) -> Fleet:
    if stated := [each for each in satellites if isinstance(each, StatedTrack)]:
        return StatedFleet(stated, observer)
    return OrbitingFleet([each for each in satellites if isinstance(each, Elements)], observer, duration_s)


def _visibility(scenario: Scenario, fleet: Fleet) -> Visibility:
    mask_deg = scenario.orbit.min_elevation_deg if scenario.orbit.has_mask else 0
    centres_km = payload.cells(scenario).centres_km
    exclusion = None
    if angle_deg := scenario.orbit.gso_exclusion_deg:
        exclusion = Exclusion(GsoArc(fleet.observer, centres_km), angle_deg, scenario.time.cycle_us)
    return Visibility(fleet, centres_km, mask_deg - 1e-6, exclusion)


def sky_size(scenario: Scenario, start: datetime, satellites: Satellites) -> tuple[int, int]:
    """Return how many satellites could serve at once, and the bytes that the cells' choice among them takes.

    Both are as at the start. A sky that is too large is refused before it is looked at.
    """
    beams = payload.beam_count(scenario)
    visibility = _visibility(scenario, _fleet(satellites, Observer.at(scenario.site.degrees, start)))
    near = visibility.most_in_view(0)
    size_bytes = _BYTES_A_PAIR * beams * near
    check_memory(size_bytes, f"the choice among {near:,} satellites for {beams:,} cells", SMALLER_SKY)
    return max(1, min(len(visibility.at(0).indices), beams)), size_bytes


def handover_spec(scenario: Scenario) -> PluginSpec | None:
    """Return the user's rule, or None for a built-in one."""
    entry = scenario.orbit.handover
    if entry in HANDOVERS:
        return None
    name = entry.rpartition(":")[2]
    spec = PluginSpec(name, {}, find_source(entry, scenario._origin, "--set orbit.handover="), name)
    spec.check_call("sky", None)
    return spec


def handover_rule(orbit: OrbitKeys, spec: PluginSpec | None) -> Rule:
    """Return the rule for one run. All that the user's own returns is checked."""
    if spec is None:
        if orbit.handover == "highest" or (orbit.handover == "longest" and orbit.is_stated):  # none sets
            return functools.partial(highest, hysteresis_deg=orbit.hysteresis_deg)
        return balanced if orbit.handover == "balanced" else longest
    who = f"the handover rule {spec.name}"
    choose = spec.make_for_run(who)

    def rule(sky: CellSky) -> Ints:
        try:
            answer = choose(sky)
        except PluginResultError:
            raise
        except (Exception, SystemExit) as error:
            raise PluginError(f"{who} failed at {sky.time_s} s") from error
        return _as_assignment(answer, sky, orbit, f"{who}, at {sky.time_s} s")

    return rule


def _as_assignment(answer: object, sky: CellSky, orbit: OrbitKeys, who: str) -> Ints:
    cells, satellites = sky.in_view.shape
    try:
        chosen = np.asarray(answer)
    except ValueError:
        chosen = np.asarray(None)
    if chosen.shape != (cells,) or chosen.dtype.kind not in "iu":
        found = f"{chosen.dtype} of shape {chosen.shape}" if chosen.ndim else repr(answer)[:40]
        raise PluginResultError(f"{who}: return a whole number for each of the {cells} cells, not {found}")
    if len(wrong := np.flatnonzero((chosen < -1) | (chosen >= satellites))):
        raise PluginResultError(
            f"{who}: cell {wrong[0]} is given satellite {chosen[wrong[0]]}; "
            f"use 0 to {satellites - 1}, or -1 for none"
        )
    if len(low := np.flatnonzero((chosen >= 0) & ~sky.in_view[np.arange(cells), chosen])):
        cell = low[0]
        elevation_deg = sky.elevation_deg[cell, chosen[cell]]
        is_excluded = orbit.gso_exclusion_deg and elevation_deg >= orbit.min_elevation_deg
        where = "within orbit.gso_exclusion_deg of the arc" if is_excluded else "under the mask"
        raise PluginResultError(
            f"{who}: cell {cell} is given {sky.names[chosen[cell]]}, which it sees at "
            f"{elevation_deg:.1f}°, {where}; keep to sky.in_view, or use -1"
        )
    return chosen.astype(np.int64)
