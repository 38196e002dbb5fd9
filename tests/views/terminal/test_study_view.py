from types import SimpleNamespace

import numpy as np

from sim.assembly.setup import prepare
from sim.results.metrics import METRICS
from sim.study.statistics import Entry, StudyStatistics
from sim.views.terminal import study_view
from sim.views.terminal.study_view import StudyView
from sim.views.terminal.watcher import frame
from tests.study import studies


def ledger_of(folder, overrides):
    scenario = studies.small(folder, overrides)
    return StudyStatistics(scenario, prepare(scenario))


def test_the_view_shows_progress_and_the_estimates_so_far(tmp_path):
    statistics = ledger_of(tmp_path, {"study.sweep.users.count": [3, 4], "study.sweep.beams.count": [7]})
    values = np.zeros((2, 1, len(METRICS)))
    values[:, 0, list(METRICS).index("power_w")] = [100, 102]
    statistics.add(Entry(0, np.arange(2), values))
    statistics.failures[1, 0] = "no"
    _, heads, first, second, bar = frame(StudyView(statistics), 80, 24, "").plain.split("\n")
    assert heads.split()[:2] == ["users.count", "beams.count"]
    assert "101.0 ± 12.7" in first  # t is 12.706 at one degree of freedom
    assert second.split() == ["4", "7", "greedy", "–", "–", "–"]
    assert "12 %  2 of 24 realisations, 1 failed" in bar


def test_a_long_table_turns_its_pages_within_the_screen(tmp_path, monkeypatch):
    clock = SimpleNamespace(monotonic=lambda: 0)
    monkeypatch.setattr(study_view, "time", clock)
    view, seen = StudyView(ledger_of(tmp_path, {"study.sweep.users.count": range(1, 46)})), []
    for page in range(3):
        clock.monotonic = lambda page=page: page * study_view._PAGE_S
        lines = frame(view, 80, 24, "").plain.split("\n")
        assert len(lines) < 24 and f"page {page + 1} of 3" in lines[0]
        seen += [int(line.split()[0]) for line in lines[2:-1]]
    assert seen == list(range(1, 46))
    assert view.table(40, 80).plain.endswith("and 5 more in study.csv")
