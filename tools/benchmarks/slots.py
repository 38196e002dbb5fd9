"""One slot with every beam illuminated under `mmse`: `Problem.slot_bits`, against plain NumPy."""

import statistics
import time
from collections.abc import Callable, Iterator

import numpy as np

import beamhop
import sim
from beamhop.errors import counted
from tools.benchmarks.cycles import standing
from tools.benchmarks.measuring import TOKYO, Row

_BEAMS = (7, 19, 37, 61, 127, 217, 469)
_SUBBANDS = (1, 2, 4, 10, 40)
_LEAST_SPEED = 0.9
_ROUNDS = 3
_ROUND_S = 0.02
COLUMNS = tuple(f"{beams} beams" for beams in _BEAMS)


def against_numpy() -> Iterator[Row]:
    """Yield a row for each number of sub-bands."""
    for subbands in _SUBBANDS:
        speeds = [_speed(beams, subbands) for beams in _BEAMS]
        cells = tuple(f"{each:.1f}" for each in speeds)
        met = min(speeds) >= _LEAST_SPEED
        yield Row(counted(subbands, "sub-band"), ", ".join(cells), f"{_LEAST_SPEED} times", met, cells)


def _speed(beams: int, subbands: int) -> float:
    """Return NumPy's time over ours. NumPy is given the matrices, and stops at the SINR."""
    keys = {
        "beams.count": beams,
        "users.count": 12 * beams,  # so that every beam has some
        "link.subbands": subbands,
        "time.slots": 1,
    }
    problem = sim.problem(sim.load(TOKYO, standing(keys, cycles=1, seed=1)))
    active = np.flatnonzero(problem.active)
    channel = np.ascontiguousarray(problem.channel[:, active[:, None], active])

    def ours() -> object:
        return problem.slot_bits(problem.active)

    def theirs() -> object:
        return beamhop.sinr(channel, beamhop.mmse(channel))

    ours()  # loads the kernels
    return statistics.median(_call_s(theirs) / _call_s(ours) for _ in range(_ROUNDS))


def _call_s(call: Callable[[], object]) -> float:
    """Return the CPU time of a call, as the mean of those that fill a round."""
    started_s = time.process_time()
    calls = 0
    while (took_s := time.process_time() - started_s) < _ROUND_S:
        for _ in range(calls + 1):  # twice as many each time, since the clock is slow to read
            call()
        calls += calls + 1
    return took_s / calls


cases = (against_numpy,)
