"""What the kernels' vector type gains over plain loops, on cycles recorded from real runs."""

import importlib
import itertools
import time
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

from beamhop.arrays import Bools, Floats, Ints
from beamhop.kernels import greedy, sinr
from beamhop.kernels.matrices import ChannelMatrices
from beamhop.link.cycle import RECEPTION
from tools.benchmarks import loops
from tools.benchmarks.cycle_timer import run_cpu_us
from tools.benchmarks.cycles import OVERLOAD, standing
from tools.benchmarks.measuring import Row

_ROUNDS = 25
_WAYS = (  # each with whether its sums are on the stack, and whether SLP is on
    ("plain loops", False, False),
    ("loops with sums on the stack", True, False),
    ("the same with SLP", True, True),
)
_NO_TOTALS = np.empty(0)  # so that both sides count the bits afresh
_NO_RECEPTION = np.empty(0, RECEPTION)


class _Cycle(NamedTuple):
    link: ChannelMatrices
    demand_bits: Floats
    max_lit: int
    rows: Ints
    shape: tuple[int, ...]  # of its pattern


def _record(keys: Mapping[str, object], every: int) -> tuple[list[_Cycle], float]:
    """Return a sample of a run's cycles, and the CPU time of one of them in µs."""
    cycles = []
    count = itertools.count()
    decide = greedy._greedy

    def recording(link: ChannelMatrices, demand: Floats, most: int, rows: Ints, *scratch: Any) -> None:
        if next(count) % every == 0:
            roomy = link._replace(spare=np.zeros((loops.SCRATCH_ROWS, *link.spare.shape[1:])))
            cycles.append(_Cycle(roomy, demand.copy(), most, rows, scratch[-2].shape))
        decide(link, demand, most, rows, *scratch)

    run_cpu_us(standing({}, 1, 1))  # loads the kernels
    with mock.patch.object(greedy, "_greedy", recording):
        total_us = run_cpu_us(keys)
    return cycles, total_us / next(count)


def _add_bits(link: ChannelMatrices, pattern: Bools, bits: Floats) -> None:
    sinr.add_pattern(link, pattern, link.known, False, bits, _NO_RECEPTION)


def _replay(
    cycles: list[_Cycle], decide: Callable[..., None], add_bits: Callable[..., None]
) -> tuple[float, Floats]:
    """Return the µs that deciding and counting take in a cycle, and the bits of each cycle and user."""
    bits = np.zeros((len(cycles), len(cycles[0].demand_bits)))
    scratch = np.empty((cycles[0].shape[1], bits.shape[1]))
    started_s = time.process_time()
    for cycle, own in zip(cycles, bits, strict=True):
        pattern = np.zeros(cycle.shape, bool)
        seen = np.zeros(cycle.shape, np.int64)
        loads = np.zeros((1, cycle.shape[1]), np.int64)
        decide(
            cycle.link,
            cycle.demand_bits,
            cycle.max_lit,
            cycle.rows,
            scratch,
            seen,
            loads,
            pattern,
            _NO_TOTALS,
        )
        add_bits(cycle.link, pattern, own)
    return 1e6 * (time.process_time() - started_s) / len(cycles), bits


def against_plain_loops() -> Iterator[Row]:
    """Yield the cost of plain loops, and of loops with more of numba's private means."""
    runs = {
        "The Tokyo pass": _record({"time.cycle_ms": 50}, 50),
        "100 users at 30 Mbit/s, 25°": _record(standing(OVERLOAD, 400, 1), 40),
    }
    for name, on_stack, slp in _WAYS:
        importlib.reload(loops)  # so that it is compiled afresh
        loops.local = loops.on_stack if on_stack else loops.in_scratch
        for case, (cycles, cycle_us) in runs.items():
            vector_us = loops_us = np.inf
            for _ in range(_ROUNDS):
                took_us, expected = _replay(cycles, greedy._greedy, _add_bits)
                vector_us = min(vector_us, took_us)
                with mock.patch("numba.core.config.SLP_VECTORIZE", slp):
                    took_us, bits = _replay(cycles, loops.decide, loops.add_bits)
                loops_us = min(loops_us, took_us)
                np.testing.assert_allclose(bits, expected, rtol=1e-6)
            whole = 1 + (loops_us - vector_us) / cycle_us
            measured = (
                f"{loops_us:,.0f} µs against {vector_us:,.0f} µs, {loops_us / vector_us:.2f} times; "
                f"the whole cycle {whole:.2f} times"
            )
            yield Row(f"{case}, {name}", measured)


cases = (against_plain_loops,)
