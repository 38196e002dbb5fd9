"""Hand a study's missing realisations to an engine, and take in what comes back."""

import sys
from collections import deque
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from typing import NamedTuple

import numpy as np

from sim.failures import EngineError
from sim.interrupts import LOOK_S, Stop
from sim.study.engines import DROPPED, Engine
from sim.study.statistics import Entry, StudyStatistics
from sim.study.worker import Batch, pack, work
from sim.study.writer import StudyWriter

_BATCH_S = 0.5  # long against the cost of an assignment, short against what a kill may lose
_MOST_GROWTH = 4  # of a batch over the last, since a few quick realisations say little about the slow ones
_MOST_FATAL = 3  # realisations in a row that kill their worker


class _Assignment(NamedTuple):
    point: int
    realisations: list[int]
    deaths: int = 0  # of its worker

    @property
    def is_suspect(self) -> bool:
        """Whether it may be killing its workers. One death is most likely chance, or another's doing."""
        return self.deaths > 1


class Dispatcher:
    """The source of the workers' batches of realisations.

    The points take turns, so that each has an estimate early.
    """

    def __init__(self, statistics: StudyStatistics, writer: StudyWriter, engine: Engine) -> None:
        self._statistics = statistics
        self._writer = writer
        self._engine = engine
        missing = ((point, np.flatnonzero(~done)) for point, done in enumerate(statistics.done))
        self._waiting = deque((point, realisations) for point, realisations in missing if len(realisations))
        self._sizes = [1] * len(statistics.setups)
        self._suspects: deque[_Assignment] = deque()
        self._running: dict[Future[Batch], _Assignment] = {}
        self._fatal = 0

    def run(self, stop: Stop, watch: Callable[[], None]) -> None:
        """Run the missing realisations until all have ended or a stop is requested, and save them."""
        try:
            while (self._waiting or self._suspects or self._running) and not stop.requested:
                self._fill()
                for future in wait(self._running, LOOK_S, FIRST_COMPLETED).done:
                    assignment = self._running.pop(future)
                    if not (stop.requested and _failed(future)):  # the signal may have hit the workers too
                        self._take(future, assignment)
                self._writer.save_if_due()
                watch()
        finally:
            self._writer.finish()

    def _fill(self) -> None:
        room = 2 * max(self._engine.workers(), 1)
        if self._suspects or any(assignment.is_suspect for assignment in self._running.values()):
            if not self._running:  # alone, so that a realisation which kills its worker takes no other along
                self._submit(self._suspects.popleft())
            return
        while self._waiting and len(self._running) < room:
            point, missing = self._waiting.popleft()
            size = self._sizes[point]
            self._submit(_Assignment(point, missing[:size].tolist()))
            if len(missing) > size:
                self._waiting.append((point, missing[size:]))

    def _submit(self, assignment: _Assignment) -> None:
        setup = self._statistics.setups[assignment.point]
        future = self._engine.submit(work, pack(setup), assignment.realisations)
        self._running[future] = assignment

    def _take(self, future: Future[Batch], assignment: _Assignment) -> None:
        try:
            batch = future.result()
        except self._engine.lost:
            self._retry(assignment._replace(deaths=assignment.deaths + 1))
            return
        except CancelledError:
            raise EngineError(DROPPED) from None
        except Exception as error:  # a realisation's own exceptions come back in the batch
            raise EngineError(f"a worker cannot run the study: {error!r}") from None
        if batch.realisations:
            self._writer.add(
                Entry(assignment.point, np.array(batch.realisations), batch.values, batch.curves)
            )
        for realisation, text in batch.failures.items():
            # The texts tend to be all alike, so one copy is kept.
            self._statistics.failures[assignment.point, realisation] = sys.intern(text)
        growth = min(_BATCH_S / max(batch.took_s, 1e-6), _MOST_GROWTH)
        self._sizes[assignment.point] = max(1, int(growth * len(assignment.realisations)))
        self._fatal = 0

    def _retry(self, assignment: _Assignment) -> None:
        if assignment.deaths == 1:
            self._submit(assignment)
        elif assignment.deaths == 2:
            self._suspects += [
                assignment._replace(realisations=[number]) for number in assignment.realisations
            ]
        else:
            self._statistics.failures[assignment.point, assignment.realisations[0]] = (
                "it killed its worker, time after time"
            )
            self._fatal += 1
        if self._fatal == _MOST_FATAL:
            raise EngineError("the workers keep dying; look for a lack of memory, or a crash in an algorithm")


def _failed(future: Future[Batch]) -> bool:
    return future.cancelled() or future.exception() is not None
