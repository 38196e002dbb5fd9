import os
import re

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from rich.cells import cell_len

import sim
from sim.assembly.setup import prepare
from sim.engine.simulation import Simulation
from sim.results.run_metrics import RunMetrics
from sim.views.terminal import glyphs
from sim.views.terminal.pass_view import PassView
from sim.views.terminal.watcher import frame
from tests.support import command
from tests.support.scenarios import CLEAR, outcomes, simulate

FIVE = ["greedy", "geo", "random", "full", "round_robin"]


def view_of(overrides, cycles=40):
    scenario = sim.load(command.TOKYO, CLEAR | overrides)
    run_metrics = RunMetrics(Simulation(prepare(scenario)[0], 1))
    view = PassView(run_metrics)
    view.add(run_metrics.advance(cycles))
    return view


@pytest.mark.parametrize("algorithms", [FIVE[:1], FIVE], ids=["one", "five"])
@pytest.mark.parametrize(("beams", "slots"), [(1, 1), (7, 4), (19, 10), (61, 10), (217, 100)])
def test_a_frame_fits_any_terminal_and_fills_the_usual_ones(beams, slots, algorithms):
    view = view_of({"beams.count": beams, "time.slots": slots, "scheduler.algorithms": algorithms})
    for width, height in [(80, 24), (160, 50), (300, 90), (61, 17), (60, 24), (40, 10), (10, 5)]:
        text = frame(view, width, height, "0:05 left").plain
        assert max(map(cell_len, text.split("\n"))) <= width
        assert text.count("\n") + 1 < height
        if width >= 80:
            assert text.count("\n") + 2 == height
            assert "…" not in text
            assert all(word in text for word in ["10.0°", "◆", "Power", "Outage", "0:05 left", *algorithms])


def test_the_pattern_on_screen_is_the_latest_cycles():
    lit = simulate(CLEAR | {"time.duration_s": 0.4}).patterns("greedy")[-1]
    lines = frame(view_of({}), 80, 24, "").plain.split("\n")[2:12]
    assert [[cell == "■" for cell in line.rstrip()[-19:]] for line in lines] == lit.T.tolist()


def test_a_name_is_neither_markup_nor_a_control_sequence():
    text = frame(view_of({"name": "[red]東京[/]\x1b[2J"}), 80, 24, "").plain
    assert text.startswith("[red]東京[/]")
    assert "\x1b" not in text


@pytest.mark.slow
def test_a_terminal_gets_the_live_view_and_the_same_results(tmp_path):
    screen, terminal = pytest.importorskip("pty").openpty()
    arguments = (command.TOKYO, "--set", "time.duration_s=2", "--speed", 4, "--no-report", "--out", tmp_path)
    process = command.start(
        *arguments, stdout=terminal, env={"TERM": "xterm", "COLUMNS": "80", "LINES": "24"}
    )
    os.close(terminal)
    shown = b""
    with os.fdopen(screen, "rb", buffering=0) as stream:
        while b"Results: " not in shown:
            shown += stream.read(4096)
        assert command.finish(process).returncode == 0
    assert re.search("Elevation.*Time lit.*beams", shown.decode())
    assert b"\x1b[?25h" in shown  # the cursor is back
    assert_frame_equal(outcomes(sim.read(tmp_path)), outcomes(simulate({"time.duration_s": 2})))


def test_a_share_is_a_bar_that_falls_a_step_for_each_3_db():
    shares = np.array([[1, 0.25, 0.0625, 0.016, 1e-5, 0]]).T
    assert glyphs.share_pattern(shares, 6, 1) == ["█▆▄▂▁·"]
    assert glyphs.share_pattern(np.array([[0.25, 0, 0, 0]]).T, 2, 1) == ["▆·"]


@pytest.mark.parametrize("size", [(80, 24), (121, 40), (160, 50)])
def test_shares_bring_their_key_and_the_radiated_power(size, tmp_path):
    code = "from beamhop.algorithms import greedy\ndef quarter(problem): return greedy(problem) / 4"
    (tmp_path / "own.py").write_text(code)
    view = view_of({"scheduler.algorithms": [f"{tmp_path / 'own.py'}:quarter", "greedy"]}, 2)
    text = frame(view, *size, "").plain
    assert all(part in text for part in (glyphs.SHARE_KEY, "Radiated"))
    assert "…" not in text
    assert "Radiated" not in frame(view_of({}, 2), *size, "").plain
