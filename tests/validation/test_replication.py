import re
import tomllib

import numpy as np
import pandas as pd
import pytest

import sim
from tests.support.command import SCENARIOS
from tools.studies.replication import __main__ as command
from tools.studies.replication.agreement import Estimate, above, below, printed
from tools.studies.replication.claims import CLAIMS, Claim, table
from tools.studies.replication.evidence import interference


@pytest.mark.parametrize(
    ("case", "beams", "slots", "users", "demand_mbps"),
    [
        ("seven_low", 7, 4, 10, 10),
        ("seven_high", 7, 4, 10, 100),
        ("nineteen_low", 19, 10, 25, 10),
        ("nineteen_dense", 19, 10, 100, 10),
        ("nineteen_overload", 19, 10, 100, 30),
    ],
)
def test_the_scenarios_have_the_papers_settings(case, beams, slots, users, demand_mbps):
    own = tomllib.loads((SCENARIOS / "paper" / f"{case}.toml").read_text("utf-8"))
    assert (own["beams"]["count"], own["time"]["slots"], own["users"]["count"]) == (beams, slots, users)
    assert own["traffic"]["demand_mbps"] == demand_mbps
    assert ("optimal" in own["scheduler"]["algorithms"]) == (beams == 7)
    sweep = {"link.precoder": ["none", "mmse"], "orbit.elevation_deg": [90, 55, 25]}
    assert own["study"] == {"realisations": 2000, "sweep": sweep}


@pytest.mark.parametrize(
    ("said", "mean", "half_width", "agrees"),
    [
        (printed("75"), 75.4, 0, True),
        (printed("75"), 75.6, 0, False),
        (printed("5.36"), 5.37, 0, False),
        (printed("75"), 73.1, 1, True),
        (printed("75"), 73.0, 1, False),
        (above(0), 2, 1, True),
        (above(0), 0.5, 1, False),
        (below(5), 3, 1, True),
        (below(5), 4.5, 1, False),
    ],
)
def test_the_rule_of_agreement(said, mean, half_width, agrees):
    assert said.agrees(Estimate(mean, half_width)) == agrees


def test_the_verdicts_follow_from_the_samples():
    claims = [Claim(12, "x", said, np.array) for said in (above(0), *map(printed, ("10", "20", "15", "30")))]
    head, *_, both, first, second, between, beyond = table(claims, {"none": [10, 10], "mmse": [20, 20]})
    verdicts = [row.split(" | ")[5] for row in (both, first, second, between, beyond)]
    assert verdicts == ["both", "`none`", "`mmse`", "neither: it lies between", "neither"]
    assert re.findall(r"\d+", head) == ["5", "1", "1", "1", "2"]


def test_in_overload_geo_expects_the_interference_of_full_illumination():
    settings = {"traffic.demand_mbps": 1e5, "study.realisations": 2}
    rows = interference(sim.load(SCENARIOS / "paper" / "nineteen_low.toml", settings))
    assert len(rows) == 6 * 2 * 25 and (rows["full"] > 0).all()
    pd.testing.assert_series_equal(rows["estimate"], rows["full"], check_names=False, rtol=1e-9)


@pytest.mark.slow
def test_a_quick_replication_draws_every_figure_and_leaves_the_docs_alone(tmp_path, inline):
    page = command.PAGE.read_text("utf-8")
    command.replicate(tmp_path, quick=True, jobs=1, resume=False)
    drawn = {path.name for path in tmp_path.glob("figure_*")}
    assert drawn == {f"figure_{number}.{kind}" for number in range(12, 19) for kind in ("png", "pdf")}
    assert command.PAGE.read_text("utf-8") == page
    written = (tmp_path / "table.md").read_text("utf-8")
    assert "nan" not in written
    for claim in CLAIMS:
        start = f"| {claim.figure} | {claim.quantity} | {claim.said.words} |"
        assert start in written and start in page and f"\n## {claim.why_not}\n" in page
