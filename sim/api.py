"""`sim.load`, `sim.run` and `sim.problem`."""

import contextlib
import logging
import os
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from beamhop.errors import InputError
from beamhop.problem import Problem
from sim.assembly.rules import checked_points
from sim.assembly.setup import prepare_without_algorithms
from sim.assembly.warnings import warn_without_algorithms
from sim.engine.simulation import problem_at
from sim.failures import PluginError, failed_realisations
from sim.results.reading import Results, read
from sim.saved_run import SavedRun, Watcher
from sim.scenario import loading
from sim.scenario.loading import ready
from sim.scenario.schema import Scenario

_ROUNDING = 1e-6  # of a cycle
_Algorithm = str | Callable[..., Any]
_log = logging.getLogger(__name__)


def load(path: Scenario | str | os.PathLike[str], overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Return the scenario in a file, checked and with the files that it names. Bad input raises InputError.

    Of a `Scenario`, a changed copy is returned.
    `overrides` maps dotted keys to values. None brings a default back, and a swept key is swept no longer.
    """
    scenario = (
        loading.changed(path, overrides) if isinstance(path, Scenario) else loading.load(path, overrides)
    )
    checked_points(scenario)
    return scenario


def run(
    scenario: Scenario | str | os.PathLike[str],
    algorithms: Sequence[_Algorithm] | Mapping[str, _Algorithm] | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    force: bool = False,
    report: bool = True,
    jobs: int | None = None,
    cluster: str | None = None,
    resume: bool = False,
    progress: bool = False,
) -> Results:
    """Run a pass or a study, and return its results.

    `algorithms`, as names, functions or classes, replace the scenario's; a dict gives each a label. Results
    are saved only if `out` is given, and then with the report unless `report` is false. `progress` shows a
    bar. The other arguments act as the flags of the same names. An exception in an algorithm or a precoder
    is raised as it is; in a study it is logged and listed in the summary, and the other realisations go on.
    """
    scenario = ready(scenario, algorithms)
    with tempfile.TemporaryDirectory(prefix="beamhop-") as spare:
        folder = Path(spare if out is None else out)
        with _watcher(progress) as watcher:
            _execute(
                SavedRun(scenario, folder, force=force, resume=resume, jobs=jobs, cluster=cluster), watcher
            )
        results = read(folder)
        results._read_all()
        results.folder = None if out is None else folder
    if results.summary.get("failures"):
        _log.warning("%s", failed_realisations(results.summary))
    if out is not None and report:
        from sim.views.report import write_report

        write_report(results, folder)
    return results


def problem(scenario: Scenario | str | os.PathLike[str], time_s: float = 0) -> Problem:
    """Return the `Problem` at this time of the run, to explore.

    It has the run's users, channel and new bits, and nothing left over from earlier cycles. For a study it is
    that of the first point, under the scenario's own seed.
    """
    setup = prepare_without_algorithms(ready(scenario, None))
    warn_without_algorithms(setup, shares=True)
    cycle_s = setup.scenario.time.cycle_s
    cycle = time_s / cycle_s + _ROUNDING
    if not 0 <= cycle < setup.cycles:
        raise InputError(f"time_s = {time_s:g} is outside the run, which lasts {setup.cycles * cycle_s:g} s")
    found = problem_at(setup, setup.scenario.seed, int(cycle))
    if found is None:
        raise InputError(
            f"no satellite serves at time_s = {time_s:g}, so there is no problem; choose another"
        )
    return found


@contextlib.contextmanager
def _watcher(progress: bool) -> Iterator[Watcher]:
    if not progress:
        yield Watcher()
        return
    from sim.views.terminal import text
    from sim.views.terminal.watcher import BarWatcher

    # Compiling and planning come before the bar, and are logged. The caller may have set logging up already.
    with contextlib.nullcontext() if _log.hasHandlers() else text.messages(quiet=False):
        yield BarWatcher()


def _execute(saved_run: SavedRun, watcher: Watcher) -> None:
    try:
        saved_run.run(watcher)
    except PluginError as error:
        own = error.__cause__ or error
        own.add_note(str(error))
    else:
        return
    raise own  # outside the handler, so that the user's traceback stands alone
