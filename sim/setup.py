"""All that a run needs, worked out and checked before it starts. It can be sent to a worker."""

import logging
import math
from dataclasses import dataclass

from beamhop.atmosphere import LOWEST_ELEVATION_DEG, Climate, LossTable, fixed_table, itu_table, rain_table
from beamhop.errors import InputError
from beamhop.link import scratch_bytes
from beamhop.orbit.plan import Plan
from beamhop.rain import RainStatistics, rain_statistics
from sim import orbits
from sim.algorithms import Recipe, recipes
from sim.audience import Audience, audience
from sim.scenario import derived
from sim.scenario.advice import doubts
from sim.scenario.schema import Origin, Scenario
from sim.scenario.sweep import points

MOST_MEMORY_GB = 4
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Setup:
    scenario: Scenario  # without its files, which are read by now
    audience: Audience
    recipes: tuple[Recipe, ...]
    plan: Plan
    losses: LossTable
    rain: RainStatistics | None

    @property
    def users(self) -> int:
        return len(self.audience.names)

    @property
    def cycles(self) -> int:
        return max(1, derived.cycles_to_cover(self.scenario, self.plan.duration_s * 1000))

    @property
    def names(self) -> list[str]:
        return [recipe.name for recipe in self.recipes]


def prepare(scenario: Scenario) -> list[Setup]:
    """One for each point of a study, or the only one of a pass."""
    scenarios = [point.scenario for point in points(scenario)]
    for doubt in doubts(scenarios):
        _log.warning("%s", doubt)
    return [_labelled(point) for point in scenarios]


def memory_bytes(scenario: Scenario, users: int) -> dict[str, int]:
    """The large arrays of a run, by the keys that size them."""
    link, beams, algorithms = scenario.link, scenario.beams.count, len(scenario.scheduler.algorithms)
    matrices = scratch_bytes(users, beams, link.subbands, scenario.time.slots, link.precoder)
    channels = 4 + derived.cycles_to_cover(scenario, link.csi_delay_ms)
    return {
        "beams.count, link.subbands or time.slots": algorithms * matrices,
        "traffic.deadline_ms or users.count": (algorithms + 2)
        * users
        * derived.deadline_cycles(scenario)
        * 8,
        "link.csi_delay_ms or users.count": channels * users * (16 * beams + 8 * link.subbands),
    }


def _labelled(scenario: Scenario) -> Setup:
    label = scenario._origin.label
    try:
        return _prepare(scenario)
    except InputError as error:
        names_a_file = str(error).startswith(tuple(file.path for file in scenario._origin.files.values()))
        raise InputError(str(error) if names_a_file else f"{label}: {error}") from None


def _prepare(scenario: Scenario) -> Setup:
    users = audience(scenario)
    needs = memory_bytes(scenario, len(users.names))
    if sum(needs.values()) > MOST_MEMORY_GB * 1e9:
        raise InputError(
            f"this run would take {sum(needs.values()) / 1e9:,.1f} GB, and the limit is {MOST_MEMORY_GB} GB; "
            f"lower {max(needs, key=needs.__getitem__)}"
        )
    algorithms, plan = recipes(scenario), orbits.plan(scenario)
    _check_rim(scenario, orbits.lowest_elevation_deg(plan, users.radius_km), users.radius_km)
    if users.trace and not users.trace.rate_mbps[users.trace.time_s < plan.duration_s].any():
        message = "%s has no traffic in the run's %g s; its times count from the start of the run"
        _log.warning(message, scenario.traffic.file, plan.duration_s)
    bare = scenario.model_copy()
    bare._origin = Origin(scenario._origin.label)
    return Setup(bare, users, algorithms, plan, *_weather(scenario))


def _check_rim(scenario: Scenario, lowest_deg: float, radius_km: float) -> None:
    itu = scenario.atmosphere.model != "fixed"
    floor_deg = LOWEST_ELEVATION_DEG if itu else 0
    if lowest_deg < floor_deg - 1e-6:
        key = "elevation_deg" if scenario.orbit.kind == "fixed" else "min_elevation_deg"
        value_deg = getattr(scenario.orbit, key)
        enough_deg = math.ceil(value_deg + 1.1 * (floor_deg - lowest_deg))
        raise InputError(
            f"with the satellite at orbit.{key} = {value_deg:g}, a user {radius_km:.0f} km out sees it at "
            f"{lowest_deg:.1f}°, below {'the 5° where the ITU-R models end' if itu else 'the horizon'}; "
            + (f"raise it to about {enough_deg}, or " if enough_deg < 90 else "")
            + "keep the users closer to the site"
        )


def _weather(scenario: Scenario) -> tuple[LossTable, RainStatistics | None]:
    atmosphere = scenario.atmosphere
    if atmosphere.model == "fixed":
        return fixed_table(atmosphere.loss_db or 0.0), None
    terminal = atmosphere.model_dump(exclude={"model", "loss_db"})
    climate = Climate(*scenario.site.degrees, scenario.link.frequency_ghz, **terminal)
    return (
        (itu_table(climate), None)
        if atmosphere.model == "itu"
        else (rain_table(climate), rain_statistics(climate))
    )
