"""Where realisations run: in local processes, or on a Dask cluster."""

import contextlib
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from typing import Any, Protocol, TypeVar

from beamhop.errors import InputError
from sim.assembly.setup import Setup
from sim.engine.simulation import preload
from sim.failures import EngineError
from sim.interrupts import LOOK_S
from sim.study.cluster import Cluster
from sim.study.local import Local
from sim.study.worker import pack, probe

Result = TypeVar("Result")


class Engine(Protocol):
    """Runs functions on workers."""

    lost: type[Exception]  # what a task raises when its worker was killed

    def workers(self) -> int:
        """Return the number of tasks that can run at once."""
        ...

    def submit(self, function: Callable[..., Result], *arguments: Any) -> Future[Result]:
        """Start a call on some worker, and return its future."""
        ...

    def close(self) -> None:
        """Drop the tasks that are left."""
        ...


@contextlib.contextmanager
def start(setups: list[Setup], jobs: int | None, cluster: str | None) -> Iterator[Engine]:
    """Yield an engine that is known to be able to run these setups."""
    kinds = {_plugins_of(setup): setup for setup in setups}
    tasks = [pack(setup) for setup in kinds.values()]
    engine: Engine = Local(jobs) if cluster is None else Cluster(cluster)
    with contextlib.closing(engine):
        probes = [engine.submit(probe, task) for task in tasks]
        if cluster is None:
            for setup in setups:
                preload(setup)  # compiled once here while the workers start, not once in each of them
        while wait(probes, LOOK_S).not_done:
            engine.workers()  # a cluster warns of workers that have left or paused
        for future in probes:
            try:
                future.result()
            except engine.lost:
                pass  # no fault of the input; the dispatcher deals with dying workers
            except InputError as error:
                raise InputError(f"on a worker, {error}") from None
            except ImportError as error:
                raise InputError(f"a worker cannot load the algorithms ({error}); install it there") from None
            except Exception as error:
                raise EngineError(f"a worker cannot start the study: {error!r}") from None
        yield engine


def _plugins_of(setup: Setup) -> tuple[object, ...]:
    scenario = setup.scenario
    return scenario.scheduler.algorithms, scenario.link.precoder, scenario.orbit.handover
