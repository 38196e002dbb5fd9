"""The metrics that an operator asks for, each against arithmetic on the patterns and the tables."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sim
from beamhop import InputError
from tests.support.command import TOKYO
from tests.support.scenarios import CLEAR, simulate, standing

FIXED_W = 0.1
CIRCUITS_W = 0.02 + 1024 * 0.016
BEAM_W = 63 / 0.7 + CIRCUITS_W
FLEET = CLEAR | {
    "orbit": {"kind": "walker", "satellites": 360, "planes": 18, "serving": "cell", "handover": "highest"},
    "time": {"cycle_ms": 1000, "duration_s": 200, "slots": 3},
    "beams": {"count": 19, "spacing_km": 400, "max_lit": 2},
    "users.count": 12,
    "link.precoder": "none",
}


def figures(results, name=None):
    algorithms = results.summary["algorithms"]
    return algorithms[name or next(iter(algorithms))]


def test_a_payload_that_runs_flat_out_saves_nothing():
    results = simulate(standing(35) | {"beams.max_lit": 2, "traffic.demand_mbps": 200}, ["greedy", "full"])
    assert figures(results)["saving_vs_full"] > 0.8
    assert figures(results)["saving_vs_cap"] == pytest.approx(0, abs=1e-12)
    assert figures(results, "full")["saving_vs_cap"] is None


def test_with_no_limit_the_two_savings_are_one():
    for own in simulate(CLEAR | standing(35, 3), ["greedy", "full"]).summary["algorithms"].values():
        assert own["saving_vs_cap"] == own["saving_vs_full"]


def test_under_a_limit_below_one_beam_the_reference_is_one_beam_at_the_limit():
    def dark(problem):
        return np.zeros((problem.beams, problem.slots), dtype=bool)

    keys = {"power.max_radiated_w": 63 / 4, "power.back_off_exponent": 0.5}
    reference_w = figures(simulate(CLEAR | standing() | keys, [dark]))["cap_power_w"]
    assert reference_w == pytest.approx(FIXED_W + 45 + CIRCUITS_W)


@pytest.fixture(scope="module")
def fleet():
    results = simulate(FLEET)
    serves = np.stack(
        [np.unpackbits(np.frombuffer(row, np.uint8), count=19) for row in results.service.assignment]
    )
    return results, serves.astype(bool), results.snapshots.beam[:12].to_numpy()


def test_each_satellite_has_its_own_cap_and_peak(fleet):
    results, serves, cell_of_user = fleet
    rows = results.service
    occupied = serves[:, np.unique(cell_of_user)].sum(axis=1)
    assert occupied.min() < 2 < occupied.max()
    assert_allclose(
        results.cycles.cap_power_w, np.bincount(rows.cycle, FIXED_W + BEAM_W * np.minimum(occupied, 2))
    )
    lit = (results.patterns("greedy")[rows.cycle] * serves[..., None]).sum(axis=1).max(axis=1)
    peaks_w = rows.assign(peak_w=FIXED_W + BEAM_W * lit)
    assert_allclose(results.cycles.peak_satellite_w, peaks_w.groupby("cycle").peak_w.max())
    assert_allclose(results.satellites.peak_satellite_w, peaks_w.groupby("number").peak_w.max())
    assert figures(results)["peak_satellite_w"] == pytest.approx(peaks_w.peak_w.max())


def test_a_user_meets_only_the_handovers_of_its_own_cell(fleet):
    results, _, _ = fleet
    satellites = results.snapshots.satellite.to_numpy().reshape(-1, 12)
    met = (satellites[1:] != satellites[:-1]).sum()
    assert (satellites != "").all() and 0 < met != results.summary["handovers"]
    assert figures(results)["user_handovers_per_hour"] == pytest.approx(met / 12 * 3600 / 200)


def test_unused_capacity_and_the_worst_user():
    carried_bits = []

    def all_on(problem):
        pattern = np.ones((problem.beams, problem.slots), dtype=bool)
        carried_bits.append(problem.bits(pattern))
        return pattern

    results = simulate(CLEAR | standing(30, 4) | {"traffic.demand_mbps": 150}, [all_on])
    spare_bits = np.array(carried_bits) - 1.5e6
    assert spare_bits.min() < 0 < spare_bits.max()
    assert figures(results)["unused_mbps"] == pytest.approx(np.maximum(spare_bits, 0).sum() / 40_000)
    assert figures(results)["max_user_loss_ratio"] == pytest.approx(
        np.maximum(-spare_bits, 0).sum(axis=0).max() / 6e6
    )


def worst(users):
    return users.loss_ratio.max()


@pytest.mark.usefixtures("inline")
def test_a_study_pools_the_savings_and_averages_the_peaks_and_ones_own_metric():
    keys = {"beams.count": 7, "users.count": 4, "beams.max_lit": 3, "traffic.demand_mbps": 300}
    results = simulate(
        CLEAR | standing(30, 2) | keys | {"study.realisations": 12, "results.metrics": [worst]}
    )
    rows, (study,) = results.realisations, results.study.itertuples()
    assert rows.cap_power_w.nunique() > 1 and rows.worst.nunique() > 1
    assert study.saving_vs_cap == pytest.approx(1 - rows.power_w.sum() / rows.cap_power_w.sum())
    assert study.peak_satellite_w == pytest.approx(rows.peak_satellite_w.mean())
    assert (study.worst, study.worst_ci95) == pytest.approx(
        (study.max_user_loss_ratio, study.max_user_loss_ratio_ci95)
    )


def test_ones_own_metric_comes_from_a_file_and_is_saved_with_it(tmp_path):
    (tmp_path / "mine.py").write_text("def east(users):\n    return users.east_km.max()\n")
    entries = [f"{tmp_path / 'mine.py'}:east", f"{tmp_path / 'mine.py'}:east as again"]
    results = simulate(CLEAR | standing() | {"results.metrics": entries}, out=tmp_path / "out")
    assert figures(results)["east"] == figures(results)["again"] == results.users.east_km.max()
    assert figures(sim.run(tmp_path / "out" / "scenario.toml"))["east"] == figures(results)["east"]


def test_a_metric_that_fails_loses_no_results(tmp_path):
    def broken(users):
        return users.missing

    with pytest.raises(AttributeError, match="missing"):
        simulate(CLEAR | standing() | {"results.metrics": [broken]}, out=tmp_path)
    results = sim.read(tmp_path)
    assert results.summary["complete"] and figures(results)["broken"] is None


def outage(users):
    return 0


def column(users):
    return users.loss_ratio


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        (outage, "cannot name a column 'outage'"),
        ("loss_ratio", "name your own as FILE.py:function"),
        (column, "returned a Series; return one finite number"),
    ],
)
def test_bad_metrics_are_refused(entry, message):
    with pytest.raises(InputError, match=message):
        sim.run(sim.load(TOKYO, CLEAR | standing() | {"results.metrics": [entry]}))


def test_the_last_table_names_the_elevations_that_were_met(cli):
    settings = [
        "orbit.kind=fixed",
        "orbit.elevation_deg=90",
        "atmosphere.model=fixed",
        "atmosphere.loss_db=1",
    ]
    head, row = cli(
        TOKYO, "--quiet", "--no-report", *(f"--set={each}" for each in settings)
    ).stdout.splitlines()[:2]
    assert head.split() == [
        "Algorithm",
        "Elevation",
        "Time",
        "Power",
        "Peak",
        "Saving",
        "Outage",
        "Loss",
        "Mbit/s",
    ]
    assert row.split()[1] == "90°"
