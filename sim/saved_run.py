"""Run a scenario into a folder: the steps that the command line and `sim.run` share."""

import contextlib
import logging
import math
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, cast

from beamhop.errors import InputError
from sim import interrupts, layout
from sim.assembly.algorithm_warnings import Outcome
from sim.assembly.cycle_time import warn_of_long_cycles
from sim.assembly.setup import Setup, prepare
from sim.assembly.size_warnings import SizeWarnings
from sim.assembly.warnings import warn_after, warn_before
from sim.engine.log import Log
from sim.engine.scheduler import Decider
from sim.engine.simulation import Simulation, preload
from sim.interrupts import Stop
from sim.results.folder import claim, default_path
from sim.results.own_metrics import own_metrics
from sim.results.pass_writer import PassWriter
from sim.results.run_metrics import RunMetrics
from sim.scenario.schema import Scenario

if TYPE_CHECKING:
    from sim.study.statistics import StudyStatistics
_log = logging.getLogger(__name__)
MOST_JOBS = 1024
_STRIDE_S = 0.1  # between looks at the disk and the view


class Watcher:
    """An observer of a run's progress, which changes nothing. This base class shows nothing either."""

    def watch_pass(self, run_metrics: RunMetrics) -> contextlib.AbstractContextManager[Callable[[Log], None]]:
        """Return a context for the pass, which gives the function to call with each log."""
        return contextlib.nullcontext(lambda _: None)

    def watch_study(
        self, statistics: "StudyStatistics"
    ) -> contextlib.AbstractContextManager[Callable[[], None]]:
        """Return a context for the study, which gives the function to call as work arrives."""
        return contextlib.nullcontext(lambda: None)


@dataclass
class SavedRun:
    """A pass or a study, with the options that say where and how it runs.

    Nothing is written until all is checked. Ctrl-C raises KeyboardInterrupt once the work is saved.
    """

    scenario: Scenario
    out: Path | None = None  # None: a new folder under results/
    force: bool = False
    resume: bool = False
    jobs: int | None = None
    cluster: str | None = None
    speed: float | None = None
    folder: Path | None = None  # set once it holds results

    def run(self, watcher: Watcher) -> None:
        """Check the options and the scenario, then run it into its folder."""
        self._check_options()
        setups = prepare(self.scenario)
        own_metrics(self.scenario)  # refuses a name that is taken
        if self.scenario.study and self.scenario.study.size:
            self._run_sizing(setups, watcher)
            return
        warn_before(self.scenario, setups)
        warn_of_long_cycles(setups)
        if self.scenario.study:
            warn_after(_study_outcomes(self._run_study(setups, watcher)))
        else:
            self._run_pass(setups[0], watcher)

    def _check_options(self) -> None:
        study = self.scenario.study is not None
        if not study and (self.cluster or self.resume):
            raise InputError("--cluster and --resume are for studies; add a [study] table")
        if study and self.speed:
            raise InputError("--speed paces a single pass; leave it out, or drop the study with --set study=")
        if self.jobs and self.cluster:
            raise InputError("--jobs and --cluster each say where the work runs; give one")
        if self.resume and self.out is None:
            raise InputError("--resume carries on in a folder; name it with --out")
        if self.resume and self.force:
            raise InputError("--resume keeps the results and --force replaces them; give one")
        if self.jobs is not None and not 1 <= self.jobs <= MOST_JOBS:
            raise InputError(f"--jobs {self.jobs} is out of range; use 1 to {MOST_JOBS}")

    def _claim(self, stack: contextlib.ExitStack, resume: bool = False) -> Path:
        folder = self.out or default_path(Path(self.scenario._origin.label))
        stack.enter_context(claim(folder, self.scenario, force=self.force, resume=resume))
        self.folder = folder
        return folder

    def _run_pass(self, setup: Setup, watcher: Watcher) -> None:
        preload(setup)
        run_metrics = RunMetrics(Simulation(setup, self.scenario.seed))
        with contextlib.ExitStack() as stack:
            stop = stack.enter_context(interrupts.deferred())
            folder = self._claim(stack)
            watch = stack.enter_context(watcher.watch_pass(run_metrics))
            run_pass(run_metrics, folder, stop, watch, self.speed)
        if not run_metrics.simulation.done:
            raise KeyboardInterrupt

    def _run_sizing(self, ends: list[Setup], watcher: Watcher) -> None:
        from sim.study.verdicts import check_targets

        check_targets(self.scenario, ends)
        warnings = SizeWarnings(partial(warn_before, self.scenario))
        warnings.before(ends)
        warn_of_long_cycles(ends)  # the search takes that time, wherever the answer lies
        statistics = self._run_study(ends, watcher)
        assert statistics.search is not None
        outcomes = _study_outcomes(statistics)
        answers = [outcomes[row] for row in statistics.search.answer_rows()]
        warnings.after([answer.setup for answer in answers])
        warn_after(answers)
        for reason in statistics.search.passed_over[:1]:
            _log.warning("%s", reason)

    def _run_study(self, setups: list[Setup], watcher: Watcher) -> "StudyStatistics":
        from sim.study.dispatch import Dispatcher
        from sim.study.engines import start
        from sim.study.statistics import StudyStatistics
        from sim.study.writer import StudyWriter, check_unchanged

        resume = bool(self.resume and self.out and (self.out / layout.SCENARIO).exists())
        if resume and self.out:
            check_unchanged(self.out, self.scenario)
        statistics = StudyStatistics(self.scenario, setups)
        with contextlib.ExitStack() as stack:
            engine = stack.enter_context(start(setups, self.jobs, self.cluster))
            stop = stack.enter_context(interrupts.deferred())
            writer = StudyWriter(self._claim(stack, resume), statistics)
            watch = stack.enter_context(watcher.watch_study(statistics))
            dispatched = 0
            while dispatched < len(statistics.points):  # a search adds points at the end of each round
                dispatched = len(statistics.points)
                Dispatcher(statistics, writer, engine).run(stop, watch)
        if stop.requested and not statistics.done.all():
            raise KeyboardInterrupt
        return statistics


def _study_outcomes(statistics: "StudyStatistics") -> list[Outcome]:
    runs = [(setup, spec) for setup in statistics.setups for spec in setup.algorithms]
    rows = cast("list[dict[str, float]]", statistics.table().to_dict("records"))
    return [Outcome(setup, spec, row) for (setup, spec), row in zip(runs, rows, strict=True)]


def _pass_outcomes(run_metrics: RunMetrics) -> list[Outcome]:
    setup = run_metrics.setup
    values = run_metrics.values()
    return [
        Outcome(setup, spec, {name: column[place] for name, column in values.items()})
        for place, spec in enumerate(setup.algorithms)
    ]


def run_pass(
    run_metrics: RunMetrics, folder: Path, stop: Stop, watch: Callable[[Log], None], speed: float | None
) -> None:
    """Run the simulation to its end or to the stop. Whatever happens, whole cycles are saved."""
    simulation = run_metrics.simulation
    speed = speed or math.inf
    setup = run_metrics.setup
    stride = math.ceil(min(_STRIDE_S * speed / setup.scenario.time.cycle_s, setup.cycles))
    writer = PassWriter(folder, run_metrics)
    started_s = time.monotonic()
    is_torn = False  # whether some accounts are a cycle ahead of others, so that the last save must stand

    def enough() -> bool:
        return stop.requested or time.monotonic() > look_s

    try:
        while not (simulation.done or stop.requested):
            look_s = time.monotonic() + _STRIDE_S
            try:
                with stop.impatiently():
                    simulation.advance(stride, enough)
            except KeyboardInterrupt as interrupt:
                is_torn = not _came_in_a_decision(interrupt)
                raise
            finally:
                if not is_torn and (log := run_metrics.take_log()):
                    writer.add(log)
                    watch(log)
            if not simulation.done:
                writer.save_if_due()
            due_s = started_s + run_metrics.simulated_s / speed
            while not stop.requested and (ahead_s := due_s - time.monotonic()) > 0:
                time.sleep(min(ahead_s, _STRIDE_S))
    finally:
        if not is_torn:
            writer.save()
    writer.save_own_metrics()
    warn_after(_pass_outcomes(run_metrics))


def _came_in_a_decision(interrupt: KeyboardInterrupt) -> bool:
    """Return whether an algorithm was interrupted. All decide before any bit of the cycle is counted."""
    frames = traceback.walk_tb(interrupt.__traceback__)
    return any(frame.f_code is Decider.decide.__code__ for frame, _ in frames)
