"""Compile or load every kernel, and the solver of linear programmes, before a time limit starts to run."""

import functools
import itertools
import math

import numpy as np

from beamhop.algorithms.exact.ceilings import ceiling_bits, knapsack_floors
from beamhop.algorithms.exact.goal import Goal
from beamhop.algorithms.exact.guesses import guesses
from beamhop.algorithms.exact.outlook import Outlook, make_outlook
from beamhop.algorithms.exact.relaxation import Relaxation
from beamhop.algorithms.exact.search import search
from beamhop.link import Channel, Radio
from beamhop.problem import Frame, Problem
from beamhop.queues import Queues
from beamhop.rates import SHANNON


@functools.cache
def warm_up() -> None:
    """Put a toy through each stage, since a real problem may be settled before it reaches them all."""
    list(make_outlook(_toy("mmse"), np.arange(2)))
    goal = _toy("none")
    ceilings, outlook = ceiling_bits(goal), Outlook(np.arange(2), np.empty((0, 2)))
    knapsack_floors(goal, ceilings)
    list(itertools.islice(guesses(goal), 2))
    list(Relaxation(goal, outlook, ceilings, 1.0).tighten())
    list(search(goal, outlook, ceilings))


def _toy(precoder: str) -> Goal:
    radio = Radio(users=2, beams=2, subbands=1, slots=2, precoder=precoder, hertz_seconds=1.0, modes=SHANNON)
    channel = Channel(np.eye(2, dtype=complex), np.ones((2, 1)))
    beam_of_user, due = np.arange(2), np.full(2, 0.5)
    frame = Frame(np.zeros((2, 2)), 2, 2, np.random.default_rng(0), Queues(2, 1))
    link = radio.connect(beam_of_user, due, channel, channel)
    return Goal(Problem(frame, link, 90.0, beam_of_user, due, due), math.inf)
