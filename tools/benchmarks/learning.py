"""What a step and a reset of the first learning benchmark cost, and whether memory stays flat."""

import os
import subprocess
import time
from collections.abc import Iterator

import numpy as np
from gymnasium.spaces import flatdim

from sim.learning.benchmarks import benchmark
from tools.benchmarks.cycle_timer import run_cpu_us
from tools.benchmarks.cycles import standing
from tools.benchmarks.measuring import Row

_MOST_CYCLES = 3.9
_TIMED_CYCLES = 2000
_MOST_STEPS = 100
_EPISODES = 10_000
_FLAT_MB = 1


def steps() -> Iterator[Row]:
    """Yield the least CPU time of a step, with random actions, and of a reset, over ten episodes."""
    environment = benchmark("hopping-v0")
    actions = np.random.default_rng(0).uniform(-1, 1, (64, flatdim(environment.action_space)))
    step_us = reset_us = cycle_us = np.inf
    for seed in range(10):
        started_s = time.process_time()
        environment.reset(seed=seed)
        reset_s = time.process_time()
        count = 1
        while not environment.step(actions[count % len(actions)])[3]:
            count += 1
        step_us = min(step_us, 1e6 * (time.process_time() - reset_s) / count)
        reset_us = min(reset_us, 1e6 * (reset_s - started_s))
        cycle_us = min(cycle_us, run_cpu_us(standing({}, _TIMED_CYCLES, seed=1)) / _TIMED_CYCLES)
    ratio = step_us / cycle_us
    measured = f"{ratio:.1f} times a cycle of 25 users at 55°"
    yield Row("A step", measured, f"{_MOST_CYCLES} times", ratio <= _MOST_CYCLES)
    yield Row(
        "A reset", f"{reset_us / step_us:.0f} steps", f"{_MOST_STEPS}", reset_us <= _MOST_STEPS * step_us
    )


def _resident_mb() -> float:
    """Return the process's present size. Its peak would hide growth under what went before."""
    return int(subprocess.check_output(["ps", "-o", "rss=", "-p", str(os.getpid())])) * 1024 / 1e6


def memory() -> Iterator[Row]:
    """Yield how much the process grows over many episodes of two steps."""
    environment = benchmark("hopping-v0", episode_s=0.004)
    action = np.ones(flatdim(environment.action_space))
    sizes_mb = []
    for episode in range(1, _EPISODES + 1):
        environment.reset()
        while not environment.step(action)[3]:
            pass
        if episode in (_EPISODES // 10, _EPISODES):
            sizes_mb.append(_resident_mb())
    growth_mb = sizes_mb[1] - sizes_mb[0]
    case = f"Memory, from episode {_EPISODES // 10:,} to {_EPISODES:,}"
    yield Row(case, f"{growth_mb:+.1f} MB", f"{_FLAT_MB} MB", growth_mb <= _FLAT_MB)


cases = (steps, memory)
