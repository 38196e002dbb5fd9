"""Several satellites at once: generated problems, and short runs in which each cell has its own."""

from types import SimpleNamespace

import numpy as np

from beamhop.antenna.antenna import Antenna
from beamhop.geometry.cells import axial_coordinates, beam_centres_km, lattice_colours, nearest_beam
from beamhop.kernels.antenna import fastest_antenna
from beamhop.kernels.sparse.link import SparseAntenna
from beamhop.kernels.transmitter import CompiledTransmitter
from beamhop.link.cycle import LinkSettings
from beamhop.link.rates import SHANNON, dvb_s2x_modcods
from beamhop.link.transmitter import Transmitter
from beamhop.power import PowerModel
from beamhop.problem import Problem, RunConstants, most_at_full_power
from beamhop.traffic.queues import Queues
from tests.support.cases import PAPER_PANELS, fixed_state
from tests.support.scenarios import CLEAR

SHELL = CLEAR | {
    "orbit.kind": "walker",
    "orbit.satellites": 480,
    "orbit.planes": 24,
    "orbit.phasing": 7,
    "orbit.altitude_km": 1200,
    "orbit.min_elevation_deg": 20,
    "orbit.serving": "cell",
    "time.duration_s": 4,
    "time.cycle_ms": 500,
    "time.slots": 3,
    "beams.count": 7,
    "beams.spacing_km": 80,
    "users.count": 20,
    "link.subbands": 2,
}


def restless(sky):
    """A handover rule that moves cells every second, leaves some out, and in second 2 serves none."""
    rng = np.random.default_rng(sky.time_s)
    chosen = (sky.in_view * rng.random(sky.in_view.shape))[:, :3].argmax(axis=1)
    served = sky.in_view[np.arange(len(chosen)), chosen] & (rng.random(len(chosen)) < 0.85)
    return np.where(served & (sky.time_s != 2), chosen, -1)


def problems(
    seed,
    *,
    satellites=3,
    users=50,
    subbands=5,
    slots=4,
    reuse=1,
    demand_mbps=20.0,
    stale=False,
    dvb=False,
    max_beams=19,
    max_share_sum=np.inf,
    pattern=PAPER_PANELS,
    **link_settings,
):
    """One cycle of 19 cells, two without a satellite, as `plain`, `dense` and `sparse`."""
    rng = np.random.default_rng(seed)
    centres_km = beam_centres_km(19, 40)
    users_km = rng.uniform(-85, 85, (users, 2))
    beam_of_user = nearest_beam(centres_km, users_km)
    satellite_of_beam = rng.permutation(np.append(np.arange(17) % satellites, [-1, -1]))
    own = satellite_of_beam[beam_of_user]
    states = fixed_state(70) + rng.normal(0, [250, 250, 20, 1, 1, 0], (satellites, 6))
    states = np.array([states, states + np.array([5, 1, 0, 0, 0, 0])])
    amplitudes = rng.uniform(0.5, 6, (2, satellites, users, subbands))
    has_set = (rng.random((satellites, users)) < 0.2) & (np.arange(satellites)[:, None] != own)
    amplitudes[:, has_set] = 0
    demand_bits = demand_mbps * 1e4 * rng.uniform(0.1, 2, users) * (rng.random(users) < 0.9)
    settings = LinkSettings(
        users=users,
        colours=lattice_colours(axial_coordinates(19), reuse),
        subbands=subbands,
        slots=slots,
        hertz_seconds=25e6 * 0.01 / slots,
        modcods=dvb_s2x_modcods(0.2, 1.0) if dvb else SHANNON,
        max_lit=most_at_full_power(max_beams, max_share_sum),
        **link_settings,
    )
    power = PowerModel(0.1, 0.02, 0.016, 0.7, 63, 1024, slots, 1.0)

    def problem(antenna_kind, transmitter_kind):
        antenna = antenna_kind(pattern, centres_km, users_km)
        antenna.kept_beams = beam_of_user
        (known, _), (later, _) = antenna.channels(states, amplitudes, satellite_of_beam)
        link = transmitter_kind(settings).connect(
            beam_of_user, demand_bits * (own >= 0), known, later if stale else known
        )
        stream = np.random.default_rng(seed)
        constants = RunConstants(
            centres_km, slots, max_beams, max_share_sum, power, stream, Queues.holding(demand_bits), {}
        )
        return Problem(constants, link, 70, beam_of_user, demand_bits)

    return SimpleNamespace(
        plain=problem(Antenna, Transmitter),
        dense=problem(fastest_antenna, CompiledTransmitter),
        sparse=problem(SparseAntenna, CompiledTransmitter) if settings.precoder == "none" else None,
        rng=rng,
    )
