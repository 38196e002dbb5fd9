"""The scheduler: in each cycle, every algorithm picks a pattern and its bits are sent."""

import contextlib
import time
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import simpy

from beamhop.arrays import Floats
from beamhop.problem import Problem
from beamhop.shares import ROUNDING, Illumination, beam_shares, is_lit
from sim.assembly.algorithms import AlgorithmSpec
from sim.assembly.serving import Assignment
from sim.assembly.setup import Setup
from sim.engine import Mailbox, Process
from sim.engine.payload import Decision, Payload
from sim.engine.scene import Scenes
from sim.failures import PluginError, PluginResultError


class Decider:
    """One algorithm through one run: timed, and with its answers checked."""

    def __init__(self, spec: AlgorithmSpec) -> None:
        self._name = spec.name
        self._trusted = spec.is_built_in
        self._names_columns = spec.names_its_columns
        self._algorithm: Any = spec.make_for_run(spec.name)
        self.idle_columns: Mapping[str, float] = {}  # its own, in a cycle in which it is not asked
        if hasattr(self._algorithm, "extra_columns"):
            self.idle_columns = self._extra_columns()

    def decide(self, problem: Problem) -> Decision:
        """Return the algorithm's decision, or raise an error that names it and the cycle."""
        started_ns = time.perf_counter_ns()
        try:
            answer = self._algorithm(problem)
        except (PluginError, PluginResultError):
            raise  # the precoder's fault
        except (Exception, SystemExit) as error:
            raise PluginError(f"{self._name} failed in cycle {problem.cycle}") from error
        took_us = (time.perf_counter_ns() - started_ns) / 1000
        pattern = answer if self._trusted else self._checked(answer, problem)
        return Decision(pattern, took_us, self.idle_columns and self._extra_columns())

    def _checked(self, answer: Any, problem: Problem) -> Illumination:
        try:
            return within_limits(problem._checked(answer, "an algorithm must return"), problem)
        except ValueError as error:
            raise PluginResultError(f"{self._name}, in cycle {problem.cycle}: {error}") from None

    def _extra_columns(self) -> Mapping[str, float]:
        """Return the algorithm's own columns. Those of a user's are floats, whose names cannot be ours."""
        given = self._algorithm.extra_columns
        if self._names_columns:
            return dict(given)
        with contextlib.suppress(AttributeError, TypeError, ValueError):
            columns = {f"own_{name}": float(value) for name, value in given.items()}
            if columns.keys() == (self.idle_columns or columns).keys():
                return columns
        raise PluginResultError(
            f"{self._name}.extra_columns is {given!r:.60}; make it a dict from names to numbers, with the "
            "same names before the first cycle and after each"
        )


class Agent:
    """Stands in for an algorithm whose answers come from outside the simulation, which waits for them."""

    idle_columns: Mapping[str, float] = {}
    _answered: simpy.Event

    def __init__(self, env: simpy.Environment) -> None:
        self.problem: Problem | None = None  # that awaits its answer
        self._env = env

    def decide(self, problem: Problem) -> simpy.Event:
        """Pose a problem, and return the event that will bring its decision."""
        self.problem = problem
        self._answered = self._env.event()
        return self._answered

    def answer(self, pattern: Illumination) -> None:
        """Decide the problem that is posed."""
        self.problem = None
        self._answered.succeed(Decision(pattern, took_us=0.0))


def scheduler(
    env: simpy.Environment,
    setup: Setup,
    scenes: Scenes,
    payloads: list[Payload],
    deciders: Sequence[Decider | Agent],
    *,
    plan_cycles: int,
    skies: Mailbox,
    demand: Mailbox,
    records: Mailbox,
) -> Process:
    """Wait for each cycle's scene and new bits, take each payload through its step, and publish it all.

    The algorithms are asked in every `plan_cycles`-th cycle, and whenever a cell changes its satellite.
    """
    dark = np.zeros((setup.beam_count, setup.scenario.time.slots), dtype=bool)
    algorithms = list(zip(payloads, deciders, strict=True))
    decisions: list[Decision] = []
    before: Assignment | None = None
    cycle_us = setup.scenario.time.cycle_us
    coming_bits: deque[Floats] = deque()
    while True:
        for scene in scenes.under((yield skies.get())):
            if not coming_bits:
                coming_bits.extend((yield demand.get()))
            arrivals = coming_bits.popleft()
            is_held = scene.conditions.cycle % plan_cycles > 0 and _is_same(scene.assignment, before)
            before = scene.assignment
            plans = decisions
            decisions = []  # all decide before any sends, so that one that fails leaves none a cycle ahead
            for payload, decider in algorithms:
                problem = payload.observe(scene, arrivals)
                if problem is None:
                    decisions.append(Decision(dark, extra_columns=decider.idle_columns))
                    continue
                answer = plans[len(decisions)]._replace(took_us=None) if is_held else decider.decide(problem)
                decisions.append(answer if isinstance(answer, Decision) else (yield answer))
                if setup.precoder:  # which can fail too; the link keeps its weights for `apply`
                    problem.bits(decisions[-1].pattern)
            records.put((scene, list(map(Payload.apply, payloads, decisions))))
            yield env.timeout(cycle_us)


def _is_same(now: Assignment, before: Assignment | None) -> bool:
    return now is before or (before is not None and np.array_equal(now.number_of_beam, before.number_of_beam))


def within_limits(pattern: Illumination, problem: Problem) -> Illumination:
    """Return the pattern, or raise a ValueError that names a slot that is over a limit."""
    if problem.max_lit == problem.beams:
        return pattern
    satellites = problem._link.satellites
    for satellite in range(satellites):
        own = pattern[problem.satellite_of_beam == satellite]
        if not len(own):  # handovers interrupt all its cells
            continue
        whose = f" of satellite {satellite}" if satellites > 1 else ""
        lit = is_lit(own).sum(axis=0)
        if lit.max() > problem.max_beams:
            raise ValueError(
                f"slot {lit.argmax()} lights {lit.max()} beams{whose}, over the cap of beams.max_lit = "
                f"{problem.max_beams}; keep to problem.max_lit"
            )
        sums = beam_shares(own).sum(axis=0)
        if sums.max() > problem.max_share_sum * (1 + ROUNDING):
            beam_w = problem._constants.power.tx_power_w
            raise ValueError(
                f"slot {sums.argmax()}{whose} radiates {sums.max() * beam_w:.7g} W, over "
                f"power.max_radiated_w = {problem.max_share_sum * beam_w:.7g}; "
                "keep the sum of its shares to problem.max_share_sum"
            )
    return pattern
