"""The bounds and the hypotheses of docs/replication.md."""

import itertools

import numpy as np
import pytest

from beamhop import algorithms
from tools.studies.replication import __main__ as command
from tools.studies.replication import bounds, hypotheses
from tools.studies.replication.readings import (
    Reread,
    amplitudes_added,
    drops,
    without_interference,
    without_noise,
)


@pytest.fixture(scope="module")
def seven():
    return drops("seven_high", 5)


def test_the_readings_on_a_channel_worked_by_hand():
    channel = np.array([[[2, 1, 1], [1, 3j, -1], [1, 1j, 1]]])
    assert without_noise(channel)[0] == pytest.approx([4 / 2, 9 / 2, 1 / 2])
    assert without_interference(channel)[0] == pytest.approx([4, 9, 1])
    assert amplitudes_added(channel)[0] == pytest.approx([4 / 5, 9 / 1, 1 / 3])


def test_the_plain_reading_is_the_product(seven):
    for problem in seven:
        reread = Reread(problem)
        pattern = algorithms.greedy(problem)
        assert reread.bits(pattern) == pytest.approx(problem.bits(pattern), rel=1e-6)
        sent_bits = np.minimum(problem.bits(pattern), problem.demand_bits).sum()
        assert hypotheses.greedy(reread).sent_mbit == pytest.approx(sent_bits / 1e6, rel=1e-6)
        best_bits = problem.bits(algorithms.Optimal(time_limit_s=60)(problem))
        assert hypotheses.optimal_outage_percent(reread) == pytest.approx(reread.outage_percent(best_bits))


def test_a_gain_acts_as_the_terminals_does(seven):
    (louder,) = drops("seven_high", 1, keys={"link.terminal_gain_dbi": 10})
    assert Reread(seven[0], gain=10).full_bits() == pytest.approx(
        louder.bits(algorithms.full(louder)), rel=1e-6
    )


def test_nothing_passes_the_bounds(seven):
    for problem, gain in itertools.product(seven, (1, 1e3)):
        reread = Reread(problem, gain=gain)
        assert reread.full_bits().sum() / 1e6 < bounds.noiseless_capacity_mbit(problem)
        least = bounds.least_outage_percent(problem, 10 * np.log10(gain))
        assert hypotheses.optimal_outage_percent(reread) >= least - 1e-9


def test_the_orbit_gives_the_counts_of_the_papers_table_1():
    assert bounds.positions(90) == pytest.approx(138, abs=1)
    assert bounds.positions(25) == pytest.approx(499, abs=1)
    assert bounds.positions(35) < 400


def test_a_quick_run_gives_the_rows_of_the_page_and_leaves_it_alone(tmp_path):
    page = command.PAGE.read_text("utf-8")
    command.examine_differences(tmp_path, quick=True)
    assert command.PAGE.read_text("utf-8") == page
    for name in ("bounds", "hypotheses"):
        written = (tmp_path / f"{name}.md").read_text("utf-8")
        assert "nan" not in written
        for line in written.splitlines():
            assert " | ".join(line.split(" | ")[:2]) in page
