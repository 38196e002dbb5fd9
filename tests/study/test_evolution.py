"""by_elevation.csv and by_time.csv."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import sim
from beamhop import InputError
from sim import layout
from sim.assembly.setup import prepare
from sim.study import dispatch
from sim.study.statistics import Entry, StudyStatistics
from sim.study.worker import pack, work
from tests.support.command import TOKYO
from tests.support.scenarios import CLEAR, simulate, standing

pytestmark = pytest.mark.usefixtures("inline")
PASS = CLEAR | {"time.cycle_ms": 500, "orbit.min_elevation_deg": 25, "beams.count": 7, "users.count": 8}
PASS |= {"traffic.demand_mbps": 150, "scheduler.algorithms": "greedy,random"}
STUDY = PASS | {"study.realisations": 5}


def timeless(results):
    tables = (results.by_elevation, results.by_time, results.study)
    return [table.filter(regex="^(?!decision_us)").to_csv() for table in tables]


@pytest.mark.slow
def test_the_tables_are_those_of_single_passes_with_the_same_seeds():
    study = simulate(STUDY)
    seeds = study.realisations.seed.unique()
    cycles = pd.concat([simulate(PASS | {"seed": int(seed)}).cycles.assign(seed=seed) for seed in seeds])
    cycles["mean_deg"] = cycles.elevation_deg
    cycles["elevation_deg"] = np.minimum(cycles.elevation_deg // 5, 17) * 5 + 2.5
    cycles["time_s"] = cycles.time_s // 2.5 * 2.5 + 1.25
    for table, axis in ((study.by_elevation, "elevation_deg"), (study.by_time, "time_s")):
        means = cycles.groupby(["algorithm", axis, "seed"]).mean(numeric_only=True).groupby(level=[0, 1])
        assert len(table) == means.ngroups and table.realisations.eq(5).all()
        assert_allclose(table[axis], means.mean().index.get_level_values(1), atol=1)
        for metric in ("power_w", "outage"):
            assert_allclose(table[metric], means[metric].mean())
            assert_allclose(table[f"{metric}_ci95"], stats.t.isf(0.025, 4) * means[metric].sem(), atol=1e-9)
        assert_allclose(table.bits_per_joule, means.delivered_bits.sum() / means.power_w.sum() / 0.5)
    assert_allclose(study.by_time.elevation_deg, means.mean_deg.mean())
    assert study.by_elevation.elevation_deg.unique().tolist() == list(np.arange(27.5, 90, 5))


def test_only_the_points_whose_satellite_moves_have_rows(tmp_path):
    assert simulate(standing() | {"study.realisations": 2}, out=tmp_path).by_time.empty
    assert not list(tmp_path.glob("by_[et]*"))
    sweep = {"study.sweep.orbit.kind": ["fixed", "circular"], "orbit.elevation_deg": 40, "time.duration_s": 2}
    table = simulate(STUDY | sweep).by_time
    assert list(table)[:5] == ["orbit.kind", "algorithm", "time_s", "elevation_deg", "realisations"]
    assert table["orbit.kind"].tolist() == ["circular"] * 8


def test_no_digit_depends_on_the_order_of_arrival():
    scenario = sim.load(TOKYO, STUDY | {"time.duration_s": 5})
    setups = prepare(scenario)
    batches = [work(pack(setups[0]), [number]) for number in range(5)]
    tables = []
    for order in ([0, 1, 2, 3, 4], [3, 1, 4, 0, 2]):
        statistics = StudyStatistics(scenario, setups)
        for number in order:
            statistics.add(Entry(0, np.array([number]), batches[number].values, batches[number].curves))
            saved = statistics.curves.dump(0)
            statistics.curves = type(statistics.curves)()
            statistics.curves.extend(setups)
            statistics.curves.restore(saved)
        tables.append(statistics.curve_tables()["by_time.csv"])
    pd.testing.assert_frame_equal(*tables, check_exact=True)


@pytest.fixture
def interrupted(tmp_path, monkeypatch):
    """Stops the study after one more batch has come in, each time it is called."""
    take = dispatch.Dispatcher._take

    def take_and_stop(*arguments):
        take(*arguments)
        raise KeyboardInterrupt

    def call():
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(dispatch.Dispatcher, "_take", take_and_stop)
            simulate(STUDY | {"time.duration_s": 5}, out=tmp_path, resume=True)

    return call


@pytest.mark.slow
def test_resuming_gives_the_same_tables_even_after_a_kill_between_two_files(tmp_path, interrupted):
    own = STUDY | {"time.duration_s": 5}
    interrupted()
    older_sums = (tmp_path / layout.PARTIAL_SUMS).read_bytes()
    interrupted()
    assert 0 < sim.read(tmp_path).summary["realisations_done"] < 5
    (tmp_path / layout.PARTIAL_SUMS).write_bytes(older_sums)
    for _ in range(2):  # resuming a complete study changes nothing
        assert timeless(simulate(own, out=tmp_path, resume=True)) == timeless(simulate(own))
        assert not (tmp_path / layout.PARTIAL_SUMS).exists()


def test_damaged_sums_are_named(tmp_path, interrupted):
    interrupted()
    (tmp_path / layout.PARTIAL_SUMS).write_bytes(b"PK no")
    with pytest.raises(InputError, match=r"partial_sums\.npz is missing or damaged"):
        simulate(STUDY | {"time.duration_s": 5}, out=tmp_path, resume=True)


def test_a_failed_realisation_holds_up_no_other():
    def moody(problem):
        if problem.cycle == 0 and problem.rng.random() < 0.5:
            raise ValueError("not today")
        return np.ones((problem.beams, problem.slots), dtype=bool)

    results = simulate(STUDY | {"time.duration_s": 1, "study.realisations": 12}, [moody])
    assert 0 < results.summary["realisations_done"] < 12
    assert results.by_time.realisations.eq(results.summary["realisations_done"]).all()


def test_results_open_in_a_folder_that_looks_like_a_partition(tmp_path):
    out = tmp_path / "seed=1"
    assert len(simulate(standing() | {"study.realisations": 2}, out=out / "study").realisations) == 2
    assert "seed" not in simulate(standing(), out=out / "pass").cycles
