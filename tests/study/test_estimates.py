import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sim
from sim.study.estimates import Estimates
from tests.study import studies
from tests.support.command import ROOT, SCENARIOS

pytestmark = pytest.mark.usefixtures("inline")
# From a separate NumPy reading of the model, which shares no code and no draws with the simulator.
EXPECTED = pd.read_csv(ROOT / "tests" / "study" / "expected_means.csv")


def half_width(samples):
    low, high = stats.ttest_1samp(samples, 0).confidence_interval(0.95)
    return (high - low) / 2


def test_batches_with_gaps_and_a_large_offset_merge_to_what_scipy_gives():
    rng = np.random.default_rng(0)
    samples = 1e6 + rng.normal(size=(50, 2, 3))
    samples[rng.random(samples.shape) < 0.3] = np.nan
    estimates = Estimates(3, 3)
    for batch in np.split(samples, [1, 1, 2, 30]):
        estimates.add(slice(1, 3), batch)
    assert np.isnan(estimates.means[0]).all() and np.isnan(estimates.half_widths[0]).all()
    for row, figure in np.ndindex(2, 3):
        own = samples[:, row, figure][~np.isnan(samples[:, row, figure])]
        assert estimates.means[row + 1, figure] == pytest.approx(own.mean(), rel=1e-14)
        assert estimates.half_widths[row + 1, figure] == pytest.approx(half_width(own), rel=1e-7)


def test_the_table_has_the_means_and_intervals_of_the_rows(tmp_path):
    settings = {"scheduler.algorithms": "greedy,random", "study.sweep.users.count": [8, 20]}
    results = studies.run(studies.small(tmp_path, settings))
    study = results.study.set_index(["users.count", "algorithm"])
    assert len(study) == 4
    for key, rows in results.realisations.groupby(["users.count", "algorithm"]):
        for figure in ("active_beams", "capacity_mbps", "power_w", "energy_j", "decision_us"):
            assert study.loc[key, figure] == pytest.approx(rows[figure].mean())
            assert study.loc[key, f"{figure}_ci95"] == pytest.approx(half_width(rows[figure]))


def test_one_realisation_has_no_interval(tmp_path):
    study = studies.run(studies.small(tmp_path, {"study.realisations": 1})).study
    assert study["power_w"].notna().all() and study.filter(like="_ci95").isna().all(axis=None)


def test_gaps_are_distances_from_the_proven_optimum(tmp_path):
    settings = {"traffic.demand_mbps": 150, "link.precoder": "none", "scheduler.optimal.time_limit_s": 3600}
    results = studies.run(studies.small(tmp_path, settings), algorithms=["greedy", "optimal"])
    greedy, optimal = (rows.reset_index() for _, rows in results.realisations.groupby("algorithm"))
    assert optimal["proven"].all() and greedy["proven"].isna().all()
    for gap, figure in {"outage_gap": "outage", "power_gap_w": "power_w"}.items():
        assert list(optimal[gap]) == pytest.approx([0] * 12)
        assert list(greedy[gap]) == pytest.approx(list(greedy[figure] - optimal[figure]))
    assert greedy["outage_gap"].min() >= -1e-12 and greedy["outage_gap"].max() > 0
    assert results.study["proven"].iloc[1] == 1


def test_there_is_no_gap_when_bits_can_wait(tmp_path):
    scenario = studies.small(tmp_path, {"traffic.deadline_ms": 20, "study.realisations": 2})
    assert studies.run(scenario, algorithms=["greedy", "optimal"]).study["outage_gap"].isna().all()


@pytest.mark.slow
@pytest.mark.parametrize("case", EXPECTED["case"].unique())
def test_the_papers_cases_agree_with_a_separate_reading_of_the_model(case):
    count = 100
    settings = {
        "scheduler.algorithms": "greedy,geo,random,full",
        "study.sweep.link.precoder": ["none", "mmse", "mmse_cycle"],
        "study.realisations": count,
    }
    keys = ["link.precoder", "orbit.elevation_deg", "algorithm"]
    theirs = EXPECTED[EXPECTED["case"] == case].set_index(keys)
    study = studies.run(sim.load(SCENARIOS / "paper" / f"{case}.toml", settings)).study
    ours = study.set_index(keys).loc[theirs.index]
    limit = stats.norm.isf(0.05 / 2 / (5 * len(EXPECTED)))  # 95 % for all 900 comparisons together
    for figure in ("active_beams", "capacity_mbps", "power_w", "outage", "delivered_mbps"):
        # The larger of the two spreads, since a short sample may hold none of the rare outages.
        spread = np.maximum(
            *(each[f"{figure}_ci95"] / 1.96 * np.sqrt(each["realisations"]) for each in (ours, theirs))
        )
        error = spread * np.sqrt(1 / count + 1 / theirs["realisations"])
        apart = (ours[figure] - theirs[figure]).abs()
        assert (apart <= limit * error + 1e-9).all(), (apart / error).nlargest(3)
