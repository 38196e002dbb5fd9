"""What a run's queues have counted: for each user, for each class of traffic, and by delay."""

import numpy as np

from beamhop.arrays import Columns, Floats
from beamhop.traffic.queues import Queues
from sim.results import metrics
from sim.scenario.schema import TimeKeys

CLASS_METRICS = metrics.shown_in("classes")


def finished_run(
    queues: Queues, cycles: int, time: TimeKeys, longest_revisits_ms: Floats, only_class: int | None = None
) -> metrics.FinishedRun:
    """Return what the queues have counted over so many cycles, of all classes or of one."""
    classes = slice(None) if only_class is None else slice(only_class, only_class + 1)
    totals = queues.totals[classes]
    delays_ms = np.arange(1, queues.bits_by_delay.shape[1] + 1, dtype=np.float64) * time.cycle_ms
    packet_bits = np.array([own.packet_bits for own in queues.classes[classes]])
    summed = {name: totals[name].sum(axis=0) for name in totals.dtype.names or ()}
    summed["served_users"] = cycles - (queues.outages if only_class is None else summed["outages"])
    summed["delay_bit_ms"] = summed["bit_cycles"] * time.cycle_ms
    return metrics.FinishedRun(
        user_sums=metrics.Sums(summed, np.full(totals.shape[1], float(cycles)), time.cycle_us, users=1),
        delays_ms=delays_ms,
        bits_by_delay=queues.bits_by_delay[classes].sum(axis=0),
        packet_mbps=np.append(packet_bits[:, None] / (1000 * delays_ms), 0),
        packets=np.append(queues.packets_by_delay[classes], summed["lost_packets"].sum()),
        longest_revisits_ms=longest_revisits_ms,
    )


def class_values(queues: Queues, cycles: int, time: TimeKeys) -> Floats:
    """Return the metrics of each class, as (class, `CLASS_METRICS`)."""
    values = []
    for place in range(len(queues.classes)):
        run = finished_run(queues, cycles, time, np.empty(0), place)
        own = metrics.evaluate(run.user_sums.over_users(), CLASS_METRICS) | metrics.evaluate_run(
            run, CLASS_METRICS
        )
        values.append([own[name] for name in CLASS_METRICS])
    return np.array(values, dtype=np.float64)


def delay_rows(algorithms: list[str], classes: list[str], bits: Floats, cycle_us: int) -> Columns:
    """Return the rows of delays.csv for (algorithm, class, delay) bits. Only delays that occur have one."""
    algorithm, own_class, delay = met = bits.nonzero()
    return {
        "algorithm": np.array(algorithms, dtype=object)[algorithm],
        "traffic_class": np.array(classes, dtype=object)[own_class],
        "delay_ms": (delay + 1) * cycle_us / 1000,
        "bits": bits[met],
    }
