"""Queues, traffic, the cap, real modes, old channel knowledge and rain, through whole runs."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.stats import norm, poisson

from beamhop.channel.atmosphere import Climate, itur_for
from beamhop.channel.weather import rain_statistics
from sim.assembly.algorithms import BUILT_IN
from tests.support.scenarios import CLEAR, outcomes, simulate, standing, users_file

ENDLESS = {"traffic.demand_mbps": 1e5}


@pytest.fixture
def lone_user(tmp_path):
    """On the axis of the only beam, at a rate that never changes."""
    return CLEAR | users_file(tmp_path, [(0, 0)]) | {"beams.count": 1, "link.fading": "none"}


def rate_mbps(settings):
    return simulate(standing(90) | settings | ENDLESS, ["full"]).summary["algorithms"]["full"][
        "delivered_mbps"
    ]


def one_packet_a_cycle(lone_user, load):
    packet_bits = round(rate_mbps(lone_user) * 1e4 - 0.5)
    traffic = {"model": "poisson", "packet_bits": packet_bits, "demand_mbps": load * packet_bits / 1e4}
    return packet_bits, lone_user | {"traffic": traffic, "traffic.deadline_ms": 1000}


def packets_left(load, room):
    """The stationary chances of 0, 1, ... packets after a cycle, if `room` fit and one leaves in each."""
    moves = np.zeros((room, room))
    for held in range(room):
        for new in range(100):
            moves[held, max(min(held + new, room) - 1, 0)] += poisson.pmf(new, load)
    return np.linalg.matrix_power(moves, 4096)[0]


@pytest.mark.slow
def test_the_packets_delays_are_those_of_the_slotted_m_d_1_queue(lone_user):
    packet_bits, settings = one_packet_a_cycle(lone_user, 0.6)
    results = simulate(standing(90, 40_000) | settings, ["full"])
    # A packet waits for those that are left, and for those before it in its own batch.
    chances = np.convolve(packets_left(0.6, 40), poisson.sf(np.arange(40), 0.6) / 0.6)
    assert chances @ np.arange(1, 80) == pytest.approx(1 + 0.6 / (2 * 0.4))
    delays = results.delays.set_index("delay_ms").bits.reindex(10.0 * np.arange(1, 80), fill_value=0)
    assert_allclose(delays / delays.sum(), chances, atol=0.015)
    figures = results.summary["algorithms"]["full"]
    # Over 40,000 cycles the estimate has a standard error near 1.3 %.
    assert figures["mean_delay_ms"] == pytest.approx(10 * (1 + 0.6 / (2 * 0.4)), rel=0.04)
    assert figures["outage"] == 0
    for name, share in (("median_packet_mbps", 0.5), ("p5_packet_mbps", 0.95)):
        assert figures[name] == pytest.approx(
            packet_bits / 1e4 / (1 + np.searchsorted(chances.cumsum(), share))
        )


@pytest.mark.slow
def test_a_finite_buffer_loses_what_its_markov_chain_does(lone_user):
    packet_bits, settings = one_packet_a_cycle(lone_user, 0.9)
    settings |= {"traffic.buffer_bits": 3.2 * packet_bits}
    figures = simulate(standing(90, 40_000) | settings, ["full"]).summary["algorithms"]["full"]
    sent = 1 - packets_left(0.9, 3)[0] * np.exp(-0.9)  # in each cycle but one that stays empty
    # Over 40,000 cycles the estimate has a standard error near 2 %.
    assert figures["loss_ratio"] == pytest.approx(1 - sent / 0.9, rel=0.06)


def test_littles_law():
    traffic = {"traffic.model": "on_off", "traffic.demand_mbps": 50, "traffic.deadline_ms": 20_000}
    cycles = simulate(standing(55, 2000) | traffic | {"beams.max_lit": 2}).cycles
    cycles = cycles[: np.flatnonzero(cycles.queued_bits == 0)[-1] + 1]  # to where every bit has left
    in_system_bits = (cycles.queued_bits + cycles.delivered_bits).mean()
    delay_ms = (cycles.mean_delay_ms * cycles.delivered_bits).sum() / cycles.delivered_bits.sum()
    assert in_system_bits == pytest.approx(cycles.offered_bits.mean() / 10 * delay_ms, rel=1e-9)
    assert delay_ms > 15
    assert len(cycles) > 500


@pytest.mark.slow
@pytest.mark.parametrize("deadline_ms", [None, 70])
@pytest.mark.parametrize("model", ["constant", "poisson", "on_off", "trace"])
def test_bits_are_conserved_in_every_cycle(model, deadline_ms, tmp_path):
    (tmp_path / "trace.csv").write_text("time_s,user,rate_mbps\n0,0,900\n0.123,3,2000\n0.5,0,0\n")
    source = {"traffic.file": tmp_path / "trace.csv"} if model == "trace" else {"traffic.demand_mbps": 150}
    results = simulate(
        standing(25, 100) | source | {"traffic.model": model, "traffic.deadline_ms": deadline_ms}
    )
    cycles, users = results.cycles, results.users
    gone = (cycles.delivered_bits + cycles.dropped_bits).cumsum()
    assert_allclose(cycles.offered_bits.cumsum(), gone + cycles.queued_bits, rtol=1e-12)
    assert_allclose(
        users.offered_bits, users.delivered_bits + users.dropped_bits + users.queued_bits, rtol=1e-12
    )
    assert cycles.dropped_bits.any()
    assert cycles.queued_bits.any() == bool(deadline_ms)
    assert results.summary["algorithms"]["greedy"]["p99_delay_ms"] == (deadline_ms or 10)


def test_every_algorithm_but_full_keeps_to_the_cap():
    quick = {"scheduler.optimal.time_limit_s": 0.05, "scheduler.genetic.generations": 3}
    results = simulate(
        standing(25, 4) | quick | {"beams.max_lit": 3, "traffic.demand_mbps": 60}, list(BUILT_IN)
    )
    most_lit = {name: results.patterns(name).sum(axis=1).max() for name in BUILT_IN}
    assert most_lit.pop("full") > 3
    assert set(most_lit.values()) == {3}


def test_a_crowded_beam_starves_nobody_for_good(tmp_path):
    crowd = users_file(tmp_path, [(0, user / 10) for user in range(15)]) | {"link.fading": "none"}
    assert_allclose(simulate(standing(90, 30) | crowd).users.outage, 1 / 3)
    assert not simulate(standing(90, 30) | crowd | {"traffic.deadline_ms": 20}).users.outage.any()


def test_rates_follow_the_guard_the_split_and_the_modes(lone_user):
    snr = 2 ** (rate_mbps(lone_user) / 250) - 1
    assert rate_mbps(lone_user | {"time.guard_us": 100}) == pytest.approx(0.9 * rate_mbps(lone_user))
    assert rate_mbps(lone_user | {"link.split_power": True}) == pytest.approx(250 * np.log2(1 + snr / 10))

    def dvb_mbps(snr_db, margin_db=0):
        loss = {"atmosphere.loss_db": 10 + 10 * np.log10(snr) - snr_db}
        modes = {"link.rate": "dvb_s2x", "link.roll_off": 0.25, "link.margin_db": margin_db}
        return rate_mbps(lone_user | loss | modes)

    qpsk_half_mbps = 200 * 0.988858  # EN 302 307-1, table 13: it needs 1.00 dB
    assert dvb_mbps(1.01) == pytest.approx(qpsk_half_mbps, rel=1e-4)
    assert dvb_mbps(3.01, margin_db=2) == pytest.approx(qpsk_half_mbps, rel=1e-4)
    assert 0 < dvb_mbps(0.99) < 0.95 * qpsk_half_mbps
    assert dvb_mbps(-3) == 0


@pytest.mark.parametrize("rate", ["shannon", "dvb_s2x"])
def test_old_knowledge_of_a_channel_that_never_changes_is_perfect(rate):
    still = standing(25, 20) | {"link.fading": "none", "link.rate": rate, "traffic.demand_mbps": 30}
    assert_frame_equal(outcomes(simulate(still | {"link.csi_delay_ms": 50})), outcomes(simulate(still)))


@pytest.mark.slow
@pytest.mark.parametrize("rate", ["shannon", "dvb_s2x"])
def test_outage_grows_with_the_age_of_the_knowledge(rate):
    base = standing(25, 300) | {"link.coherence_ms": 100, "link.rate": rate, "traffic.demand_mbps": 20}
    perfect, none, short, long = (simulate(base | {"link.csi_delay_ms": ms}) for ms in (None, 0, 10, 200))
    assert_frame_equal(outcomes(none), outcomes(perfect), check_exact=True)
    assert none.cycles.outage.mean() < short.cycles.outage.mean() < long.cycles.outage.mean()


def test_the_scheduler_sees_the_channel_of_the_stated_age():
    def spy(problem):
        seen.append(problem.received_powers.sum())
        return np.zeros((problem.beams, problem.slots))

    seen, one_each = [], {"users.count": 1, "time.duration_s": 0.1}
    for delay_ms in (0, 25):
        simulate(one_each | {"link.csi_delay_ms": delay_ms}, [spy])
    assert seen[10:] == [seen[0]] * 3 + seen[:7]


@pytest.mark.slow
def test_rain_starts_at_the_level_asked_for_and_changes_once_a_second():
    results = simulate(standing(45, 300) | {"atmosphere.model": "rain_series"})
    loss_db, site_deg = results.cycles.atmosphere_db.to_numpy(), results.scenario.site.degrees
    assert np.flatnonzero(np.diff(loss_db)).tolist() == [99, 199]

    climate = Climate(*site_deg, 30, 1)
    with itur_for(climate) as itur:
        parts = itur.atmospheric_attenuation_slant_path(*site_deg, 30, 45, 1, 0, return_contributions=True)
    gas_db, cloud_db, _, scintillation_db, _ = (part.value for part in parts)
    rain_db = rain_statistics(climate).rain_db(norm.isf(0.01))[0]
    assert loss_db[0] == pytest.approx(gas_db + np.hypot(rain_db + cloud_db, scintillation_db), abs=0.02)


def test_users_gather_about_hotspots_and_places(tmp_path):
    spots = {"users.hotspots": [{"east_km": 50, "spread_km": 0}], "users.clustered_share": 0.4}
    assert (simulate(standing() | spots).users.east_km == 50).sum() == 10
    (tmp_path / "towns.csv").write_text("name,east_km,north_km,people\nA,-60,0,9000\nB,60,0,1000\n")
    towns = {"users.places": tmp_path / "towns.csv", "users.weight_column": "people", "users.count": 2000}
    assert (simulate(standing() | towns).users.east_km < 0).mean() == pytest.approx(0.9, abs=0.02)
