"""The built-in algorithms. Each takes a `Problem` and returns a (beams, slots) pattern.

One that keeps state is a class: make it once a run, and call it each cycle.
"""

from beamhop.algorithms.full import full
from beamhop.algorithms.greedy import greedy
from beamhop.algorithms.random import random

__all__ = ["full", "greedy", "random"]
