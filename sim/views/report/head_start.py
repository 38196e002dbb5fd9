"""Draw the report of a pass in other processes, which load their libraries while the pass runs."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from sim.assembly.setup import Setup
from sim.engine.log import Log
from sim.interrupts import LOOK_S
from sim.results.run_metrics import RunMetrics
from sim.saved_run import Watcher
from sim.views.report import save_report, tasks, write_report
from sim.views.report.picture import Picture

if TYPE_CHECKING:
    from sim.study.local import Local
    from sim.study.statistics import StudyStatistics

_WORKERS = 2
_FEWEST_ROWS = 10_000  # a shorter pass is over before a worker is ready
_MOST_ROWS = 300_000  # each worker loads them all
Result = TypeVar("Result")


class HeadStart(Watcher):
    """A watcher that starts the workers with a pass, and leaves the showing to another. Close it after."""

    def __init__(self, watcher: Watcher) -> None:
        self._watcher = watcher
        self._workers: Local | None = None

    @contextlib.contextmanager
    def watch_pass(self, run_metrics: RunMetrics) -> Iterator[Callable[[Log], None]]:
        """Start the workers if they are worth it, and do what the other watcher does."""
        self._start(run_metrics.setup)
        with self._watcher.watch_pass(run_metrics) as watch:
            yield watch

    def watch_study(
        self, statistics: "StudyStatistics"
    ) -> contextlib.AbstractContextManager[Callable[[], None]]:
        """Do what the other watcher does. A study leaves no core idle."""
        return self._watcher.watch_study(statistics)

    def write_report(self, folder: Path) -> Path:
        """Write the report of the results in a folder, here if there are no workers or one has died."""
        if self._workers:
            with contextlib.suppress(self._workers.lost):
                return save_report(folder, *_drawn(self._workers, folder.absolute()))
        from sim.results.reading import read

        return write_report(read(folder), folder)

    def close(self) -> None:
        """End the workers."""
        if self._workers:
            self._workers.close()

    def _start(self, setup: Setup) -> None:
        rows = setup.cycles * len(setup.algorithms)
        if not _FEWEST_ROWS <= rows <= _MOST_ROWS:
            return
        import loky

        from sim.study.local import Local

        if loky.cpu_count() > 1:
            with contextlib.suppress(OSError):  # a system that allows no pool can still have its report
                turn = loky.backend.get_context().Lock()
                self._workers = Local(_WORKERS, prepare=functools.partial(tasks.warm_up, turn))


def _drawn(workers: "Local", folder: Path) -> tuple[str, list[Picture]]:
    counted = workers.submit(tasks.count, folder)
    content = workers.submit(tasks.content, folder)
    drawings = [workers.submit(tasks.pictures, folder, place) for place in range(_result(counted))]
    pictures = [picture for drawing in drawings for picture in _result(drawing)]
    return _result(workers.submit(tasks.html, _result(content), pictures)), pictures


def _result(future: Future[Result]) -> Result:
    while wait([future], LOOK_S).not_done:
        pass
    return future.result()
