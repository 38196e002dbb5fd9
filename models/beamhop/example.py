"""A tiny problem, on which an algorithm can load its kernels before any decision is timed."""

import numpy as np

from beamhop.kernels.transmitter import CompiledTransmitter
from beamhop.link.cycle import LinkSettings
from beamhop.link.matrices import Channel
from beamhop.power import PowerModel
from beamhop.problem import Problem, RunConstants
from beamhop.traffic.queues import Queues


def example_problem(precoder: str = "none") -> Problem:
    """Return two beams with a user each. Both can be served, but only a search finds out how."""
    settings = LinkSettings(
        users=2, colours=np.zeros(2, np.int64), subbands=1, slots=2, hertz_seconds=1, precoder=precoder
    )
    channel = Channel(np.eye(2, dtype=np.complex128) + 0.5j, np.full((1, 2, 1), 2.0), np.zeros(2, np.int64))
    beam_of_user = np.arange(2)
    bits = np.array([2.2, 3.0])
    constants = RunConstants(
        beam_centres_km=np.eye(2),
        slots=2,
        max_beams=2,
        max_share_sum=np.inf,
        power=PowerModel(0.0, 1.0, 0.0, 1.0, tx_power_w=1.0, phase_shifters=0, slots=2),
        rng=np.random.default_rng(0),
        queues=Queues.holding(bits),
        memory={},
    )
    link = CompiledTransmitter(settings).connect(beam_of_user, bits, channel, channel)
    return Problem(constants, link, 90.0, beam_of_user, bits)
