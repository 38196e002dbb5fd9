"""Hand a study's missing realisations to an engine, and take in what comes back."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from typing import NamedTuple

import numpy as np

from sim.failures import EngineError
from sim.interrupts import Stop
from sim.results.study_writer import StudyWriter
from sim.study.engines import Engine
from sim.study.ledger import Ledger
from sim.study.worker import Batch, pack, work

_BATCH_S = 0.5  # long against the cost of a task, short against what a kill may lose
_MOST_STRIKES = 3
_MOST_FATAL = 3


class _Task(NamedTuple):
    point: int
    realisations: list[int]
    strikes: int = 0  # how often its worker died


class Dispatcher:
    """The points take turns, so that each has an estimate early."""

    def __init__(self, ledger: Ledger, writer: StudyWriter, engine: Engine) -> None:
        self._ledger, self._writer, self._engine = ledger, writer, engine
        missing = ((point, np.flatnonzero(~done)) for point, done in enumerate(ledger.done))
        self._waiting = deque((point, realisations) for point, realisations in missing if len(realisations))
        self._sizes = [1] * len(ledger.setups)
        self._suspects: deque[_Task] = deque()
        self._running: dict[Future[Batch], _Task] = {}
        self._fatal = 0

    def run(self, stop: Stop, watch: Callable[[], None]) -> None:
        try:
            while (self._waiting or self._suspects or self._running) and not stop.requested:
                self._fill()
                for future in wait(self._running, 0.2, FIRST_COMPLETED).done:
                    self._take(future, self._running.pop(future))
                self._writer.save_if_due()
                watch()
        finally:
            self._writer.finish()

    def _fill(self) -> None:
        room = 2 * max(self._engine.workers(), 1)
        if self._suspects or any(task.strikes for task in self._running.values()):
            if not self._running:  # alone, so that a realisation which kills its worker takes no other along
                self._submit(self._suspects.popleft())
            return
        while self._waiting and len(self._running) < room:
            point, missing = self._waiting.popleft()
            size = self._sizes[point]
            self._submit(_Task(point, missing[:size].tolist()))
            if len(missing) > size:
                self._waiting.append((point, missing[size:]))

    def _submit(self, task: _Task) -> None:
        self._running[self._engine.submit(work, pack(self._ledger.setups[task.point]), task.realisations)] = (
            task
        )

    def _take(self, future: Future[Batch], task: _Task) -> None:
        try:
            batch = future.result()
        except self._engine.lost:
            self._retry(task)
            return
        except CancelledError:
            raise EngineError("the cluster has cancelled the work") from None
        if batch.realisations:
            self._writer.add(task.point, np.array(batch.realisations), batch.values)
        self._ledger.failures.update({(task.point, number): text for number, text in batch.failures.items()})
        self._sizes[task.point] = max(1, int(_BATCH_S * len(task.realisations) / max(batch.took_s, 1e-3)))

    def _retry(self, task: _Task) -> None:
        if task.strikes + 1 < _MOST_STRIKES:
            self._suspects += [_Task(task.point, [number], task.strikes + 1) for number in task.realisations]
            return
        self._ledger.failures[task.point, task.realisations[0]] = f"its worker died {_MOST_STRIKES} times"
        self._fatal += 1
        if self._fatal == _MOST_FATAL:
            raise EngineError("the workers keep dying; look for a lack of memory, or a crash in an algorithm")
