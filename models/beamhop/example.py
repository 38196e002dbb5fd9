"""A tiny problem, on which an algorithm can load its kernels before any decision is timed."""

import numpy as np

from beamhop.kernels.matrices import Channel, Transmitter
from beamhop.kernels.rates import SHANNON
from beamhop.problem import Problem, RunConstants
from beamhop.traffic.queues import Queues


def example_problem(precoder: str = "none") -> Problem:
    """Two beams with a user each. Both can be served, but not at the lower bound, so a search is needed."""
    radio = Transmitter(
        users=2, beams=2, subbands=1, slots=2, precoder=precoder, hertz_seconds=1, modes=SHANNON
    )
    channel = Channel(np.eye(2, dtype=np.complex128) + 0.5j, np.full((2, 1), 2.0))
    beam_of_user, bits = np.arange(2), np.array([2.2, 3.0])
    frame = RunConstants(np.eye(2), 2, 2, np.random.default_rng(0), Queues(2, 1), {})
    return Problem(frame, radio.connect(beam_of_user, bits, channel, channel), 90.0, beam_of_user, bits, bits)
