"""Generated problems, each with its twin in the reference model."""

from types import SimpleNamespace

import numpy as np

from beamhop.channel.k_factors import K_FACTORS_DB
from beamhop.geometry.cells import beam_centres_km, hexagon_rings
from beamhop.kernels.matrices import Channel, Transmitter
from beamhop.kernels.rates import SHANNON, dvb_s2x_modes
from beamhop.link.modcods import MODES
from beamhop.problem import Problem, RunConstants
from beamhop.traffic.queues import Queues
from tests.support import reference

LOSS_DB = {90: 9.137, 55: 8.841, 25: 13.827}  # ITU-R, Tokyo
PRECODERS = ["none", "mmse", "mmse_cycle"]


def case(
    seed,
    *,
    beams=19,
    users=25,
    slots=10,
    subbands=10,
    elevation=55,
    demand_mbps=10.0,
    precoder="mmse",
    max_lit=None,
    gain_db=0.0,
    stale=False,
    dvb=False,
    cycle=0,
):
    """A drop of the paper's system. `demand_mbps` is one number, or one for each user."""
    rng = np.random.default_rng(seed)
    centres_km, state = beam_centres_km(beams, 40), reference.fixed_state(elevation)
    arc_km, bearing = (
        40 * (hexagon_rings(beams) + 0.5) * np.sqrt(rng.random(users)),
        rng.random(users) * 2 * np.pi,
    )
    users_km = (arc_km * [np.cos(bearing), np.sin(bearing)]).T
    gains = reference.gains(state, centres_km, users_km)
    mean_db, spread_db = np.array(K_FACTORS_DB["urban", "Ka"])[:, {90: 8, 55: 5, 25: 2}[elevation]]
    k = 10 ** ((mean_db + spread_db * rng.standard_normal(users)) / 10)
    path = reference.amplitudes(state, users_km, LOSS_DB[elevation] - gain_db)[:, None]
    faded = [path * reference.rician(k, rng.standard_normal((users, subbands, 2))) for _ in range(2)]
    known = Channel(gains, abs(faded[0]))
    true = (
        Channel(reference.gains(np.add(state, [5, 1, 0, 0, 0, 0]), centres_km, users_km), abs(faded[1]))
        if stale
        else known
    )
    beam_of_user, demand_bits = abs(gains).argmax(axis=1), np.zeros(users) + np.multiply(demand_mbps, 1e4)
    hertz_seconds = 25e6 * 0.01 / slots
    radio = Transmitter(
        users=users,
        beams=beams,
        subbands=subbands,
        slots=slots,
        precoder=precoder,
        hertz_seconds=hertz_seconds,
        modes=dvb_s2x_modes(0.2, 1.0) if dvb else SHANNON,
    )
    frame = RunConstants(centres_km, slots, max_lit or beams, rng, Queues(users, 1), {})
    frame.queues.cycle = cycle
    link = radio.connect(beam_of_user, demand_bits, known, true)
    twin = reference.Link(
        faded[0][..., None] * gains[:, None],
        reference.allocate(beam_of_user, demand_bits, subbands, np.full(beams, -1)),
        precoder,
        hertz_seconds,
        true=faded[1][..., None] * true.gains[:, None] if stale else None,
        modes=[(db, bits / 1.2) for db, bits in MODES] if dvb else None,
        margin_db=1.0,
    )
    problem = Problem(frame, link, elevation, beam_of_user, demand_bits, demand_bits)
    return SimpleNamespace(problem=problem, twin=twin, link=link, radio=radio, channel=known, rng=rng)
