"""Generated problems, each on the compiled link and on the plain one."""

from types import SimpleNamespace

import numpy as np

from beamhop.antenna.antenna import Antenna
from beamhop.antenna.patterns import Panels
from beamhop.channel.budget import Budget
from beamhop.channel.fading import K_FACTORS_DB, k_column
from beamhop.geometry.cells import axial_coordinates, beam_centres_km, hexagon_rings, lattice_colours
from beamhop.geometry.earth import to_space_km
from beamhop.kernels.transmitter import CompiledTransmitter
from beamhop.link.cycle import LinkSettings
from beamhop.link.matrices import Channel
from beamhop.link.rates import SHANNON, dvb_s2x_modcods
from beamhop.link.transmitter import Transmitter
from beamhop.orbit.track import FixedTrack
from beamhop.power import PowerModel
from beamhop.problem import Problem, RunConstants
from beamhop.traffic.queues import Queues

LOSS_DB = {90: 9.137, 55: 8.841, 25: 13.827}  # ITU-R, Tokyo
PRECODERS = ["none", "mmse", "mmse_cycle"]
PAPER_BUDGET = Budget(30, 25, 63, 60.5, 0, 300, 7)
PAPER_PANELS = Panels((32, 32))


def fixed_state(elevation_deg):
    return np.hstack(FixedTrack(600, elevation_deg).states(np.zeros(1)))[0]


def amplitudes(state, users_km, loss_db):
    range_km = np.linalg.norm(to_space_km(users_km) - state[:3], axis=1)
    return 10 ** (PAPER_BUDGET.snr_db(range_km, loss_db) / 20)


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
    reuse=1,
    max_share_sum=np.inf,
    back_off_exponent=1.0,
    pattern=PAPER_PANELS,
    **link_settings,
):
    """A drop of the paper's system. `demand_mbps` is one number, or one for each user."""
    rng = np.random.default_rng(seed)
    centres_km = beam_centres_km(beams, 40)
    state = fixed_state(elevation)
    arc_km = 40 * (hexagon_rings(beams) + 0.5) * np.sqrt(rng.random(users))
    bearing = rng.random(users) * 2 * np.pi
    users_km = (arc_km * [np.cos(bearing), np.sin(bearing)]).T
    antenna = Antenna(pattern, centres_km, users_km)
    gains, beam_of_user = antenna.gains(state)
    mean_db, spread_db = np.array(K_FACTORS_DB["urban", "Ka"])[:, k_column(np.array(elevation))]
    k = 10 ** ((mean_db + spread_db * rng.standard_normal((users, 1))) / 10)
    path = amplitudes(state, users_km, LOSS_DB[elevation] - gain_db)[:, None]
    noise = rng.standard_normal((2, users, subbands, 2)) @ [1, 1j]
    faded = path * abs(np.sqrt(k / (k + 1)) + np.sqrt(0.5 / (k + 1)) * noise)
    known = Channel(gains, faded[:1], np.zeros(beams, np.int64))
    moved_gains, _ = antenna.gains(np.add(state, [5, 1, 0, 0, 0, 0]))
    true = Channel(moved_gains, faded[1:], known.satellite_of_beam) if stale else known
    demand_bits = np.zeros(users) + np.multiply(demand_mbps, 1e4)
    settings = LinkSettings(
        users=users,
        colours=lattice_colours(axial_coordinates(beams), reuse),
        subbands=subbands,
        slots=slots,
        hertz_seconds=25e6 * 0.01 / slots,
        precoder=precoder,
        modcods=dvb_s2x_modcods(0.2, 1.0) if dvb else SHANNON,
        max_lit=max_lit,
        **link_settings,
    )
    power = PowerModel(0.1, 0.02, 0.016, 0.7, 63, 1024, slots, back_off_exponent)
    constants = RunConstants(
        centres_km, slots, max_lit or beams, max_share_sum, power, rng, Queues.holding(demand_bits, cycle), {}
    )
    transmitter = CompiledTransmitter(settings)
    link = transmitter.connect(beam_of_user, demand_bits, known, true)
    plain_link = Transmitter(settings).connect(beam_of_user, demand_bits, known, true)
    return SimpleNamespace(
        problem=Problem(constants, link, elevation, beam_of_user, demand_bits),
        twin=Problem(constants, plain_link, elevation, beam_of_user, demand_bits),
        link=link,
        plain_link=plain_link,
        transmitter=transmitter,
        channel=known,
        rng=rng,
    )
