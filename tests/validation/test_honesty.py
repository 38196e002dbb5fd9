"""Settings that a researcher would try give the right answer, or a warning."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import sim
from beamhop import InputError
from beamhop.algorithms import greedy, round_robin
from sim.assembly.algorithms import BUILT_IN
from tests.support.cases import case
from tests.support.command import SCENARIOS, run
from tests.support.scenarios import CLEAR, outcomes, simulate, standing

pytestmark = pytest.mark.usefixtures("inline")
FIXED = {"orbit.kind": "fixed", "orbit.elevation_deg": 25}
SPARSE = CLEAR | {"orbit": {"kind": "walker", "satellites": 60, "planes": 6}, "time.cycle_ms": 1000}


def silent(problem):
    return np.zeros((problem.beams, problem.slots), dtype=bool)


@pytest.mark.slow
@settings(max_examples=12)
@given(
    seed=st.integers(0, 999),
    elevation_deg=st.sampled_from([15, 25, 55, 90]),
    users=st.sampled_from([3, 25, 100]),
    precoder=st.sampled_from(["mmse", "mmse_cycle"]),
    gains_db=st.sets(st.sampled_from(range(-10, 60, 5)), min_size=4, max_size=4),
)
def test_under_one_factor_a_better_link_never_lowers_capacity(seed, elevation_deg, users, precoder, gains_db):
    link = {"link.normalisation": "common", "link.precoder": precoder, "users.count": users, "seed": seed}
    study = {"study.realisations": 5, "study.sweep.link.terminal_gain_dbi": sorted(gains_db)}
    assert simulate(
        standing(elevation_deg) | CLEAR | link | study
    ).study.capacity_mbps.is_monotonic_increasing


@pytest.mark.slow
def test_a_dish_costs_capacity_when_each_panel_is_scaled_by_itself(caplog):
    """The values are from a separate NumPy reading of the model."""
    sweep = {"link.normalisation": ["per_panel", "common"], "link.terminal_gain_dbi": [0, 20, 43]}
    study = simulate(FIXED | {"users.count": 100, "study": {"realisations": 40, "sweep": sweep}}).study
    assert_allclose(study.capacity_mbps, [9000, 4800, 1800, 8300, 17400, 38700], rtol=0.05)
    assert caplog.text.count("link.normalisation") == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["tokyo_pass", *(f"paper/{path.stem}" for path in SCENARIOS.glob("paper/*"))]
)
def test_check_doubts_the_normalisation_for_a_dish_but_not_for_the_paper(name, cli):
    arguments = ("check", SCENARIOS / f"{name}.toml", "--set", "link.precoder=mmse")
    assert "link.normalisation" not in cli(*arguments).stderr
    assert "link.normalisation" in cli(*arguments, "--set", "link.terminal_gain_dbi=43").stderr


def test_a_standing_study_runs_until_bits_fall_due(caplog):
    results = simulate(FIXED | {"traffic.deadline_ms": 50, "study.realisations": 2}, ["frugal", silent])
    frugal, idle = results.study.itertuples()
    assert results.summary["cycles"] == 2 * 100
    assert frugal.delivered_mbps == pytest.approx(250, rel=0.03) and frugal.power_w > 20
    assert (idle.outage, idle.loss_ratio, idle.dropped_mbps) == (1, 1, 250)
    assert not caplog.text


@pytest.mark.slow
def test_all_points_of_a_sweep_run_as_long_as_the_longest():
    sweep = {"study.realisations": 20, "study.sweep.link.csi_delay_ms": [0, 10, 100]}
    results = simulate(FIXED | sweep)
    assert results.summary["cycles"] == 3 * 20 * 20
    fresh, *outdated = results.study.outage
    assert min(outdated) > 10 * fresh > 0


@pytest.mark.parametrize("study", [{}, {"study.realisations": 1}])
@pytest.mark.parametrize("key", ["traffic.deadline_ms", "link.csi_delay_ms"])
def test_a_run_that_is_too_short_says_so(key, study, caplog):
    simulate(standing(25, 3) | {key: 50} | study, [silent])
    assert f"too short for {key}" in caplog.text
    assert ("100 % of the offered bits still wait" in caplog.text) == (key == "traffic.deadline_ms")


def test_a_warm_up_is_the_start_of_a_longer_run_left_out():
    queues = {"traffic.deadline_ms": 30, "traffic.model": "on_off", "traffic.demand_mbps": 90}
    whole = simulate(standing(25, 50) | queues | {"link.csi_delay_ms": 20})
    warm = simulate(standing(25, 40) | queues | {"link.csi_delay_ms": 20, "time.warmup_s": 0.1})
    assert warm.cycles.cycle.tolist() == list(range(40)) and warm.snapshots.cycle.eq(0).all()
    for column in ("power_w", "delivered_bits", "dropped_bits", "queued_bits"):
        assert_array_equal(warm.cycles[column], whole.cycles[column][10:])
    assert warm.users.dropped_bits.sum() == pytest.approx(whole.cycles.dropped_bits[10:].sum())
    assert warm.summary["algorithms"]["greedy"]["outage"] == pytest.approx(whole.cycles.outage[10:].mean())


def test_a_warm_up_moves_neither_the_pass_nor_the_rain_nor_a_trace(tmp_path):
    (tmp_path / "trace.csv").write_text("time_s,user,rate_mbps\n0,0,5\n1,0,9\n")
    own = {"time": {"cycle_ms": 250, "duration_s": 3}, "atmosphere.model": "rain_series", "users.count": 1}
    own |= {"traffic": {"model": "trace", "file": tmp_path / "trace.csv"}}
    cold, warm = (simulate(own | {"time.warmup_s": warmup_s}).cycles for warmup_s in (0, 1.75))
    for column in ("time_s", "elevation_deg", "atmosphere_db", "offered_bits"):
        assert_array_equal(warm[column], cold[column])


@pytest.mark.slow
@pytest.mark.parametrize("precoder", ["none", "mmse"])
@pytest.mark.parametrize("slots", [1, 10])
def test_threads_get_the_serial_answers(precoder, slots):
    own = case(0, users=60, precoder=precoder, slots=slots)
    patterns = own.rng.random((600, 19, slots)) < 0.6
    with ThreadPoolExecutor(4) as threads:
        assert_array_equal(
            list(threads.map(own.problem.bits, patterns)), list(map(own.problem.bits, patterns))
        )


@pytest.mark.slow
@settings(max_examples=25)
@given(
    st.fixed_dictionaries(
        {
            "seed": st.integers(0, 99),
            "link.precoder": st.sampled_from(["none", "mmse", "mmse_cycle"]),
            "link.normalisation": st.sampled_from(["per_panel", "common"]),
            "link.csi_delay_ms": st.sampled_from([0, 0, 0, 10]),
            "traffic.deadline_ms": st.sampled_from([None, None, None, 30]),
            "traffic.model": st.sampled_from(["constant", "on_off"]),
            "traffic.demand_mbps": st.sampled_from([20, 150]),
            "beams.max_lit": st.sampled_from([None, None, 2]),
        }
    )
)
def test_no_algorithm_beats_a_published_bound(overrides):
    small = {"beams.count": 7, "users.count": 8, "time.slots": 4, "scheduler.genetic.generations": 3}
    figures = simulate(standing(25, 4) | CLEAR | small | overrides, [*BUILT_IN, silent]).summary["algorithms"]
    bound = figures["optimal"]["outage_bound"]
    waits = overrides["traffic.deadline_ms"] or overrides["link.csi_delay_ms"]
    assert (
        (bound is None) == (figures["optimal"]["proven"] is None) == bool(waits or overrides["beams.max_lit"])
    )
    joint = figures.pop("joint")  # the bounds hold for switching at full power only
    assert joint.get("outage_gap") is joint.get("power_gap_w") is None
    for own in figures.values():
        assert own["outage"] >= (bound or 0)
        assert (own.get("outage_gap") or 0) >= 0 and (own.get("power_gap_w") or 0) >= 0
        if bound is not None and own["outage"] == figures["optimal"]["outage"]:
            assert own["mean_power_w"] >= figures["optimal"]["power_bound_w"] - 1e-9


def test_bounds_that_are_withheld_are_explained_and_a_cap_alone_keeps_them(caplog):
    capped = standing(25) | {"beams.count": 7, "beams.max_lit": 2, "study.realisations": 2}
    assert simulate(capped, ["optimal", "greedy"]).study.outage_gap.notna().all() and not caplog.text
    study = simulate(capped, ["optimal", "full"]).study
    assert (
        study[["proven", "outage_bound", "power_bound_w", "outage_gap", "power_gap_w"]].isna().all(axis=None)
    )
    assert "full ignores beams.max_lit" in caplog.text


@pytest.mark.slow
@settings(max_examples=10)
@given(
    seed=st.integers(0, 99),
    traffic=st.sampled_from(
        [{"model": "on_off", "off_ms": 2000}, {"model": "poisson", "packet_bits": 10**7}, {}]
    ),
    deadline_ms=st.sampled_from([None, 30]),
)
def test_sending_nothing_looks_bad_in_every_table(seed, traffic, deadline_ms):
    own = CLEAR | {"seed": seed, "traffic": traffic | {"deadline_ms": deadline_ms}, "users.count": 60}
    own |= {"time.duration_s": 0.6, "time.warmup_s": 0.06, "beams.count": 7}
    single, study = simulate(own, [silent]), simulate(own | {"study.realisations": 2}, [silent])
    for table in (
        single.cycles,
        single.users,
        study.study,
        study.realisations,
        study.by_elevation,
        study.by_time,
    ):
        losing = table[table.outage > 0]
        assert len(losing) and losing.loss_ratio.eq(1).all()
        assert not table.loss_ratio.lt(1).any()
    assert single.summary["algorithms"]["silent"]["loss_ratio"] == 1


@pytest.mark.parametrize("study", [[], ["--set", "study.realisations=2"]])
def test_the_terminal_shows_the_loss_under_any_traffic(study, cli, tmp_path):
    (tmp_path / "own.py").write_text("def silent(problem):\n    return [[0] * 10] * 19\n")
    arguments = [SCENARIOS / "tokyo_pass.toml", "--no-report", "--algorithm", "own.py:silent", *study]
    arguments += ["--set", "time.duration_s=1"]
    for model in ("constant", "on_off"):
        shown = cli(*arguments, "--set", f"traffic.model={model}").stdout
        assert "Loss" in shown and "100.00" in shown.split("Loss")[1]


@pytest.mark.slow
def test_each_realisation_can_draw_its_start(caplog):
    own = SPARSE | {"time.duration_s": 300, "study.realisations": 4, "users.count": 2}
    assert simulate(own | {"time.duration_s": 2000}).study.coverage_ci95.item() == pytest.approx(0, abs=1e-12)
    assert "orbit.start_window_s" in caplog.text
    caplog.clear()
    own["orbit.start_window_s"] = 4000
    rows = simulate(own).realisations
    assert rows.coverage.nunique() > 1 and not caplog.text
    again = simulate(own | {"study": None, "seed": int(rows.seed[rows.coverage.argmax()])})
    assert again.summary["coverage"] == rows.coverage.max()
    assert again.summary["cycles"] == 300
    long = simulate(
        own | {"study": None, "orbit.start_window_s": 0, "time.duration_s": 4300, "users.count": 1}
    )
    offset_s = (pd.Timestamp(again.summary["start"]) - pd.Timestamp(long.summary["start"])).total_seconds()
    expected_deg = np.interp(offset_s + again.cycles.time_s, long.cycles.time_s, long.cycles.elevation_deg)
    assert np.nanmedian(abs(again.cycles.elevation_deg - expected_deg)) < 0.001


def test_round_robin_keeps_its_place_as_a_function_too():
    def twice(problem):
        round_robin(problem)
        return round_robin(problem)

    own = standing(55, 300) | {"beams.max_lit": 1, "traffic.model": "on_off", "traffic.demand_mbps": 100}
    results = simulate(own | {"users.count": 100}, ["round_robin", twice])
    assert_array_equal(results.patterns("twice"), results.patterns("round_robin"))
    assert results.summary["algorithms"]["round_robin"]["max_revisit_ms"] == 19  # a slot for each beam


@pytest.mark.slow
def test_waiting_through_a_gap_counts_and_gaps_dilute_nothing():
    results = simulate(SPARSE | {"time.duration_s": 2000, "traffic.deadline_ms": 20_000})
    cycles, figures = results.cycles, results.summary["algorithms"]["greedy"]
    dark = cycles.satellite == ""
    longest_gap_s = dark.groupby((~dark).cumsum()).sum().max()
    assert longest_gap_s > 60
    assert figures["max_revisit_ms"] == pytest.approx(1000 * longest_gap_s, abs=2000)
    for name in ("active_beams", "decision_us"):
        assert figures[name] == pytest.approx(cycles[name][~dark].mean())


def test_a_study_pools_its_ratios():
    own = standing(25, 30) | {"traffic.deadline_ms": 30, "traffic.demand_mbps": 45, "study.realisations": 12}
    results = simulate(own, ["geo"])
    sums, pooled = results.realisations.sum(numeric_only=True), results.study.iloc[0]
    rows = results.realisations
    assert pooled.bits_per_joule == pytest.approx(1e6 * sums.delivered_mbps / sums.power_w)
    assert pooled.saving_vs_full == pytest.approx(1 - sums.power_w / sums.full_power_w)
    assert pooled.loss_ratio == pytest.approx(sums.dropped_mbps / (sums.dropped_mbps + sums.delivered_mbps))
    assert pooled.mean_delay_ms == pytest.approx(np.average(rows.mean_delay_ms, weights=rows.delivered_mbps))
    residuals = 1e6 * rows.delivered_mbps - pooled.bits_per_joule * rows.power_w  # Cochran's ratio estimator
    assert pooled.bits_per_joule_ci95 == pytest.approx(2.200985 * residuals.sem() / rows.power_w.mean())


@pytest.mark.parametrize("deadline_ms", [None, 30])
def test_an_algorithm_that_writes_to_its_problem_changes_nothing(deadline_ms):
    def meddler(problem):
        pattern = greedy(problem)
        for name in dir(problem):
            if name[0] != "_" and isinstance(member := getattr(problem, name), np.ndarray):
                member.flags.writeable = True
                member[...] = 0
        return pattern

    own = standing(25, 5) | {"traffic.deadline_ms": deadline_ms, "scheduler.max_queue.spacing_km": 60}
    alone, together = simulate(own, ["greedy", "max_queue"]), simulate(own, [meddler, "greedy", "max_queue"])
    for name, twin in {"meddler": "greedy", "greedy": "greedy", "max_queue": "max_queue"}.items():
        assert outcomes(together, name).iloc[:, 1:].equals(outcomes(alone, twin).iloc[:, 1:])


def test_labels_let_an_algorithm_run_twice(tmp_path):
    (tmp_path / "own.py").write_text(
        "def lit(problem, slots=1):\n    return [[n < slots for n in range(10)]] * 19\n"
    )
    own = standing(25, 3) | {"scheduler.wide.spacing_km": 80, "scheduler.more.slots": 4}
    entries = ["max_queue", "max_queue as wide", f"{tmp_path}/own.py:lit", f"{tmp_path}/own.py:lit as more"]
    both = simulate(own | {"scheduler.algorithms": entries}, out=tmp_path / "out")
    alone = simulate(standing(25, 3) | {"scheduler.max_queue.spacing_km": 80}, ["max_queue"])
    assert_array_equal(both.patterns("wide"), alone.patterns("max_queue"))
    assert both.patterns("wide").sum() < both.patterns("max_queue").sum()
    assert both.patterns("more").sum() == 4 * both.patterns("lit").sum()
    assert outcomes(sim.run(tmp_path / "out" / "scenario.toml")).equals(outcomes(both))
    assert list(sim.run(both.scenario, ["greedy"]).summary["algorithms"]) == ["greedy"]


@pytest.mark.parametrize(
    ("entries", "options", "message"),
    [
        ("max_queue,max_queue", {}, "max_queue as max_queue_2"),
        ("max_queue as greedy", {}, "cannot be a label"),
        ("max_queue as a.b", {}, "cannot be a label"),
        ("max_queue as a", {"scheduler.a.spacing_km": -1}, "scheduler.a.spacing_km = -1 is too small"),
        ("max_queue as a", {"scheduler.a.spacing": 1}, "did you mean spacing_km"),
    ],
)
def test_bad_labels_are_refused(entries, options, message):
    with pytest.raises(InputError, match=message):
        simulate(standing() | {"scheduler.algorithms": entries} | options)


@pytest.mark.slow
def test_a_handover_draws_the_fading_anew():
    own = CLEAR | {"orbit": {"kind": "walker", "satellites": 400, "planes": 20}, "link.environment": "rural"}
    own |= {"time": {"cycle_ms": 1000, "duration_s": 600}, "users.count": 200, "link.subbands": 200}
    own |= {"beams.count": 1, "link.coherence_ms": 1e12}
    faded, clear = (simulate(own | {"link.fading": kind}, ["full"]) for kind in ("rician", "none"))
    fades_db = (faded.snapshots.sinr_db - clear.snapshots.sinr_db).to_numpy().reshape(600, 200)
    at = int(faded.cycles.handover.argmax())
    # With one sub-band each, the users move on by whole rounds and keep their sub-bands.
    assert np.corrcoef(fades_db[at - 2], fades_db[at - 1])[0, 1] > 0.99
    assert abs(np.corrcoef(fades_db[at - 1], fades_db[at])[0, 1]) < 0.25


@pytest.mark.slow
def test_a_file_with_cached_kernels_of_its_own_runs_twice(tmp_path):
    (tmp_path / "own.py").write_text(
        "import numba, numpy as np\n"
        "@numba.njit(cache=True)\ndef mark(pattern):\n    pattern[0, 0] = True\n"
        "def own(problem):\n    pattern = np.zeros((19, 10), bool)\n    mark(pattern)\n    return pattern\n"
    )
    (tmp_path / "other.py").write_text("from beamhop.algorithms import greedy as own\n")
    arguments = [SCENARIOS / "tokyo_pass.toml", "--no-report", "--set", "time.duration_s=0.01", "--algorithm"]
    for algorithms in ("own.py:own", "other.py:own as first,own.py:own"):
        done = run(*arguments, algorithms, cwd=tmp_path)
        assert done.returncode == 0, done.stderr


def test_greedy_under_a_tight_cap_warns_and_has_an_order_that_suits_it(caplog):
    tight = FIXED | {"orbit.elevation_deg": 55, "beams": {"count": 61, "max_lit": 2}, "users.count": 100}
    tight |= {"traffic": {"deadline_ms": 50, "demand_mbps": 2}, "scheduler.urgent.order": "deadline"}
    figures = simulate(tight | {"scheduler.algorithms": "greedy,greedy as urgent,round_robin"}).summary[
        "algorithms"
    ]
    assert "scheduler.greedy.order" in caplog.text
    assert figures["urgent"]["outage"] <= figures["round_robin"]["outage"] < figures["greedy"]["outage"] / 2


def test_a_backlog_does_not_raise_the_capacity():
    own = standing(55, 30) | {"traffic.deadline_ms": 30, "study.realisations": 2}
    steady, bursty = (
        simulate(own | {"traffic.model": kind}, ["greedy", silent]) for kind in ("constant", "on_off")
    )
    assert len({*steady.study.capacity_mbps, *bursty.study.capacity_mbps}) == 1
