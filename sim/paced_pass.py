"""Drive one pass against the wall clock: save it, pace it, show it, and stop when asked."""

import math
import time
from collections.abc import Callable
from pathlib import Path

from sim.assembly.warnings import warn_of_backlog
from sim.engine.log import Log
from sim.interrupts import Stop
from sim.results.pass_writer import PassWriter
from sim.results.run_metrics import RunMetrics

_STRIDE_S = 0.1  # between looks at the disk and the view


def run_pass(
    run_metrics: RunMetrics, folder: Path, stop: Stop, watch: Callable[[Log], None], speed: float | None
) -> None:
    """Run the simulation to its end or to the stop. Whatever happens, the cycles so far are saved."""
    simulation = run_metrics.simulation
    speed = speed or math.inf
    setup = run_metrics.setup
    stride = math.ceil(min(_STRIDE_S * speed / setup.scenario.time.cycle_s, setup.cycles))
    writer = PassWriter(folder, run_metrics)
    started_s = time.monotonic()

    def enough() -> bool:
        return stop.requested or time.monotonic() > look_s

    try:
        while not (simulation.done or stop.requested):
            look_s = time.monotonic() + _STRIDE_S
            try:
                simulation.advance(stride, enough)
            finally:
                if log := run_metrics.take_log():
                    writer.add(log)
                    watch(log)
            if not simulation.done:
                writer.save_if_due()
            due_s = started_s + run_metrics.simulated_s / speed
            while not stop.requested and (ahead_s := due_s - time.monotonic()) > 0:
                time.sleep(min(ahead_s, _STRIDE_S))
    finally:
        writer.save()
    for name, own in run_metrics.figures().items():
        warn_of_backlog(name, own["offered_mbps"], own["delivered_mbps"], own["dropped_mbps"])
