"""The built-in algorithms. Each takes a `Problem` and returns a (beams, slots) pattern.

One that keeps state is a class: make it once a run, and call it each cycle.
"""

from beamhop.algorithms.annealing.frugal import Frugal
from beamhop.algorithms.exact.optimal import Optimal
from beamhop.algorithms.full import full
from beamhop.algorithms.genetic import genetic
from beamhop.algorithms.geo import geo
from beamhop.algorithms.greedy import greedy
from beamhop.algorithms.max_queue import max_queue
from beamhop.algorithms.proportional_fair import ProportionalFair
from beamhop.algorithms.random import random
from beamhop.algorithms.round_robin import round_robin

__all__ = [
    "Frugal",
    "Optimal",
    "ProportionalFair",
    "full",
    "genetic",
    "geo",
    "greedy",
    "max_queue",
    "random",
    "round_robin",
]
