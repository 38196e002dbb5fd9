"""Compile or load every kernel, and the solver of linear programmes, before a time limit starts to run."""

import functools
import itertools
import math

import numpy as np

from beamhop.algorithms.optimal.goal import Goal
from beamhop.algorithms.optimal.guesses import guesses
from beamhop.algorithms.optimal.knapsack import knapsack_bounds
from beamhop.algorithms.optimal.outlook import make_outlook
from beamhop.algorithms.optimal.relaxation import Relaxation
from beamhop.algorithms.optimal.search import search
from beamhop.example import example_problem
from beamhop.kernels.optimal.outlook import Outlook
from beamhop.kernels.rate_bounds import bound_rates


@functools.cache
def warm_up() -> None:
    """Put an example through each stage, since a real problem may be settled before it reaches them all."""
    list(make_outlook(Goal(example_problem("mmse"), math.inf), np.arange(2)))
    goal = Goal(example_problem(), math.inf)
    rate_bounds = bound_rates(goal.link, goal.problem.max_lit)
    outlook = Outlook(order=np.arange(2), tree=np.empty((0, 2)))
    knapsack_bounds(goal, rate_bounds)
    list(itertools.islice(guesses(goal), 2))
    list(Relaxation(goal, outlook, rate_bounds, 1.0).tighten())
    list(search(goal, outlook, rate_bounds))
