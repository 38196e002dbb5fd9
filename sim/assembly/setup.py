"""All that a run needs, worked out and checked before it starts. It can be sent to a worker."""

import contextlib
import logging
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from beamhop.algorithms import genetic
from beamhop.errors import InputError, check_memory
from beamhop.geometry.cells import Cells
from beamhop.kernels.dense.matrices import scratch_bytes
from beamhop.orbit.plan import Plan, excerpt
from beamhop.traffic.arrivals import DAY_S
from sim.assembly import orbits, payload
from sim.assembly.algorithms import AlgorithmSpec, algorithm_specs, precoder_spec, stand_in
from sim.assembly.allocation import allocation_spec
from sim.assembly.atmosphere import Atmosphere, atmosphere
from sim.assembly.fleet import SMALLER_SKY, handover_spec, sky_size
from sim.assembly.orbits import check_horizon
from sim.assembly.plugins import PluginSpec, metric_specs
from sim.assembly.repeats import Repeats
from sim.assembly.rules import checked_points
from sim.assembly.users import Population, population
from sim.inputs.text import InputFile
from sim.scenario import derived
from sim.scenario.attachments import PAYLOAD_FILES
from sim.scenario.classes import traffic_classes
from sim.scenario.schema import Origin, Scenario
from sim.scenario.sweep import points
from sim.streams import stream

_MOST_STEPS = 300  # of by_time.csv, for one point and algorithm
_FEWEST_STEPS = 10
_MOST_TIME_ROWS = 100_000
_log = logging.getLogger(__name__)
_FindAlgorithms = Callable[[Scenario], tuple[AlgorithmSpec, ...]]


@dataclass(frozen=True)
class Setup:
    """The part of a run that does not depend on its seed."""

    scenario: Scenario  # with only the files of its payload; the others are read by now
    cells: Cells
    users: Population
    algorithms: tuple[AlgorithmSpec, ...]
    precoder: PluginSpec | None  # the user's own
    handover: PluginSpec | None  # likewise
    allocation: PluginSpec | None  # likewise
    metrics: tuple[PluginSpec, ...]  # likewise
    plan: Plan  # for the site, over the whole window from which a start is drawn, until `drawn`
    window_s: float  # 0 once the start is drawn
    satellites: orbits.Satellites  # among which the cells choose, if they do
    most_satellites: int  # that serve at once, roughly
    memory_bytes: int  # of the run's large arrays
    atmosphere: Atmosphere
    cycles: int  # that are measured
    warmup_cycles: int
    step_cycles: int  # in one row of by_time.csv
    skipped_s: float = 0  # of the run, before an episode that is a stretch of it

    @property
    def user_count(self) -> int:
        """The number of users."""
        return len(self.users.names)

    @property
    def beam_count(self) -> int:
        """The number of beams."""
        return len(self.cells)

    @property
    def solar_time_s(self) -> float:
        """The site's mean solar time at the start, from midnight."""
        return (self.plan.start.timestamp() + self.scenario.site.longitude_deg / 360 * DAY_S) % DAY_S

    @property
    def names(self) -> list[str]:
        """The algorithms' names in the results."""
        return [spec.name for spec in self.algorithms]

    @property
    def classes(self) -> list[str]:
        """The names of the classes of traffic."""
        return [own.name for own in traffic_classes(self.scenario)]

    @property
    def plugins(self) -> list[PluginSpec]:
        """The algorithms, and all other code of the user's own."""
        return [
            spec
            for spec in (*self.algorithms, self.precoder, self.handover, self.allocation, *self.metrics)
            if spec
        ]

    @property
    def by_cell(self) -> bool:
        """Whether each cell has a satellite of its own."""
        return self.scenario.orbit.serving == "cell"

    @property
    def moves(self) -> bool:
        """Whether the satellite moves."""
        return self.scenario.orbit.kind != "fixed"

    @property
    def traits(self) -> set[str]:
        """What sets the run apart, as `Metric.shown_if` names it."""
        holds = {
            "shares": any(spec.sets_shares for spec in self.algorithms),
            "constellation": self.by_cell,
            "signalling": self.scenario.signalling.period_ms is not None,
        }
        return {trait for trait, is_true in holds.items() if is_true}

    @property
    def why_bounds_fail(self) -> str | None:
        """Why an algorithm could beat the bounds of `optimal`, which are for one known cycle at a time."""
        scenario = self.scenario
        if derived.deadline_cycles(scenario) > 1:
            return "it plans one cycle at a time and traffic.deadline_ms lets bits wait"
        if derived.plan_cycles(scenario) > 1:
            return "it plans one cycle at a time and scheduler.replan_ms holds its pattern for longer"
        if any(own.buffer_bits < math.inf for own in traffic_classes(scenario)):
            return "it does not see the bits that overflow traffic.buffer_bits"
        if derived.csi_delay_cycles(scenario):
            return "it plans on a channel that is link.csi_delay_ms old"
        if payload.has_cap(scenario) and any(spec.ignores_limits for spec in self.algorithms):
            return "full ignores beams.max_lit and power.max_radiated_w"
        return None

    @property
    def bounds_hold(self) -> bool:
        """Whether the bounds of `optimal` hold for every algorithm of the run."""
        return self.why_bounds_fail is None

    def drawn(self, seed: int) -> "Setup":
        """Return the setup of the run with this seed, whose start is drawn if the scenario asks for that."""
        if not self.window_s:
            return self
        offset_s = round(self.window_s * stream(seed, "start").random(), 3)
        return replace(
            self, plan=excerpt(self.plan, offset_s, self.plan.duration_s - self.window_s), window_s=0
        )


def prepare(scenario: Scenario, find_algorithms: _FindAlgorithms = algorithm_specs) -> list[Setup]:
    """Return the setup of each point of a study, or the only one of a pass."""
    scenarios = derived.settled(checked_points(scenario))
    rows = sum(len(point.scheduler.algorithms) for point in scenarios)
    most_steps = min(max(_MOST_TIME_ROWS // rows, _FEWEST_STEPS), _MOST_STEPS)
    actors = []
    setups = []
    with Repeats() as repeats:
        for point in scenarios:  # what is quick to refuse comes first, at all points, as a plan can be slow
            with _labelling(point):
                actors.append(_actors(point, find_algorithms(point)))
            repeats.end_point()
        for point, own in zip(scenarios, actors, strict=True):
            with _labelling(point):
                setups.append(_prepare(point, own, most_steps))
            repeats.end_point()
    return setups


def prepare_without_algorithms(scenario: Scenario) -> Setup:
    """Return the first point's setup for an environment or a lone problem, where no algorithm runs."""
    return prepare(points(scenario)[0].scenario, stand_in)[0]


@contextlib.contextmanager
def _labelling(scenario: Scenario) -> Iterator[None]:
    label = scenario._origin.label
    try:
        yield
    except InputError as error:
        names_a_file = str(error).startswith(tuple(file.path for file in scenario._origin.files.values()))
        raise InputError(str(error) if names_a_file else f"{label}: {error}") from None


class _Actors(NamedTuple):
    users: Population
    algorithms: tuple[AlgorithmSpec, ...]
    precoder: PluginSpec | None
    handover: PluginSpec | None
    allocation: PluginSpec | None
    metrics: tuple[PluginSpec, ...]


def _actors(scenario: Scenario, algorithms: tuple[AlgorithmSpec, ...]) -> _Actors:
    users = population(scenario)
    _checked_bytes(scenario, users, algorithms, satellites=1, sky_bytes=0)
    precoder = precoder_spec(scenario, algorithms)
    return _Actors(
        users,
        algorithms,
        precoder,
        handover_spec(scenario),
        allocation_spec(scenario),
        metric_specs(scenario),
    )


def _prepare(scenario: Scenario, actors: _Actors, most_steps: int) -> Setup:
    users = actors.users
    windowed = _with_window(scenario)
    start, satellites = orbits.cell_satellites(windowed)
    at_once, sky_bytes = sky_size(scenario, start, satellites) if satellites else (1, 0)
    size_bytes = _checked_bytes(scenario, users, actors.algorithms, at_once, sky_bytes)
    plan = orbits.plan(windowed)
    duration_s = round(plan.duration_s - _window_s(scenario), 9)
    check_horizon(scenario, plan, users)
    trace = users.trace
    if trace and scenario.traffic.scale and not trace.rate_mbps[trace.time_s < duration_s].any():
        message = "%s has no traffic in the run's %g s; count its times from the start of the run"
        _log.warning(message, scenario.traffic.file, duration_s)
    bare = scenario.model_copy()
    bare._origin = Origin(scenario._origin.label, _payload_files(scenario))
    cycles = max(1, derived.cycles_to_cover(scenario, duration_s * 1000))
    step_cycles = _round_up(cycles / most_steps)
    return Setup(
        scenario=bare,
        cells=payload.cells(scenario),
        users=users,
        algorithms=actors.algorithms,
        precoder=actors.precoder,
        handover=actors.handover,
        allocation=actors.allocation,
        metrics=actors.metrics,
        plan=plan,
        window_s=_window_s(scenario),
        satellites=satellites,
        most_satellites=at_once,
        memory_bytes=size_bytes,
        atmosphere=atmosphere(scenario),
        cycles=cycles,
        warmup_cycles=derived.warmup_cycles(scenario),
        step_cycles=step_cycles,
    )


def _checked_bytes(
    scenario: Scenario,
    users: Population,
    algorithms: tuple[AlgorithmSpec, ...],
    satellites: int,
    sky_bytes: int,
) -> int:
    """Return the size of the run's large arrays, or refuse it with the remedy for the largest."""
    needs = _bytes_by_remedy(scenario, len(users.names), algorithms, satellites) | {SMALLER_SKY: sky_bytes}
    check_memory(sum(needs.values()), "this run", max(needs, key=needs.__getitem__))
    return sum(needs.values())


def _window_s(scenario: Scenario) -> float:
    return scenario.orbit.start_window_s if scenario.orbit.kind in ("elements", "walker") else 0.0


def _with_window(scenario: Scenario) -> Scenario:
    """Return the scenario, lengthened by the window from which its start is drawn."""
    if window_s := _window_s(scenario):
        duration_s = (scenario.time.duration_s or orbits.CONSTELLATION_S) + window_s
        scenario = scenario.model_copy(
            update={"time": scenario.time.model_copy(update={"duration_s": duration_s})}
        )
    return scenario


def _round_up(count: float) -> int:
    """Return the least of 1, 2, 5, 10, 20, ... that is at least `count`."""
    decade: int = 10 ** max(math.floor(math.log10(count)), 0)
    return next(step * decade for step in (1, 2, 5, 10) if step * decade >= count)


def _payload_files(scenario: Scenario) -> dict[str, InputFile]:
    names = {getattr(scenario, table).file for table in PAYLOAD_FILES}
    return {name: file for name, file in scenario._origin.files.items() if name in names}


def _bytes_by_remedy(
    scenario: Scenario, users: int, algorithms: tuple[AlgorithmSpec, ...], satellites: int
) -> dict[str, int]:
    """Return the size of the large arrays of a run, by what would make them smaller.

    `satellites` is the most that serve at once.
    """
    link = scenario.link
    beams = payload.beam_count(scenario)
    slots = scenario.time.slots
    is_sparse = payload.is_sparse(scenario)
    dense = [spec for spec in algorithms if spec.needs_matrices or not is_sparse]
    old_channels = derived.csi_delay_cycles(scenario)
    amplitudes = satellites * (8 * link.subbands + (64 if is_sparse else 0))
    gains = 16 * beams if dense else 0
    matrices = "lower beams.count, link.subbands or time.slots"
    if is_sparse and dense:
        matrices += f", or leave out {dense[0].name}, which pairs all beams"
    elif link.precoder != "none":
        matrices += ', or set link.precoder = "none"'
    channels = (
        "lower link.csi_delay_ms or users.count" if old_channels else "lower users.count or link.subbands"
    )
    # They breed in turn, so only the largest population counts. A cap sorts its draws.
    bred = [(spec.options["population"], spec.name) for spec in algorithms if spec.source is genetic]
    patterns, breeder = max(bred, default=(0, "genetic"))
    return {
        f"lower scheduler.{breeder}.population": patterns
        * beams
        * slots
        * (40 if payload.has_cap(scenario) else 14),
        matrices: len(dense) * scratch_bytes(users, beams, link.subbands, slots, link.precoder)
        + len(algorithms) * beams * slots * link.subbands * 8,
        "lower traffic.deadline_ms or users.count": (len(algorithms) + 2)
        * users
        * derived.deadline_cycles(scenario)
        * len(traffic_classes(scenario))
        * 8,
        channels: (4 + old_channels) * users * (gains + amplitudes) + satellites * users * 32 * link.subbands,
    }
