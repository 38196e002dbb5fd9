"""The built-in algorithms. Each takes a `Problem` and returns a pattern.

One that keeps state is a class: make it once a run, and call it each cycle.
"""

from beamhop.algorithms.baselines import ProportionalFair, genetic, longest_delay, max_queue, round_robin
from beamhop.algorithms.drift.max_weight import max_weight
from beamhop.algorithms.frugal.frugal import Frugal
from beamhop.algorithms.joint.joint import Joint
from beamhop.algorithms.optimal.optimal import Optimal
from beamhop.algorithms.paper.geo import geo
from beamhop.algorithms.paper.greedy import greedy
from beamhop.algorithms.paper.references import full, random

__all__ = [
    "Frugal",
    "Joint",
    "Optimal",
    "ProportionalFair",
    "full",
    "genetic",
    "geo",
    "greedy",
    "longest_delay",
    "max_queue",
    "max_weight",
    "random",
    "round_robin",
]
