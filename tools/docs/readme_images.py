"""Write the README's pictures to docs/images, from the Tokyo pass and its study. It takes a few minutes."""

import argparse
import io

from matplotlib.figure import Figure
from rich.cells import cell_len
from rich.color import Color
from rich.console import Console
from rich.terminal_theme import TerminalTheme
from rich.text import Text

import sim
from sim.assembly.setup import prepare
from sim.engine.simulation import Simulation
from sim.results.run_metrics import RunMetrics
from sim.views.report.evolution_figures import against
from sim.views.report.style import styled
from sim.views.report.sweep import Sweep
from sim.views.terminal.pass_view import PassView
from sim.views.terminal.watcher import frame
from tools import ROOT

SCENARIO = ROOT / "scenarios" / "tokyo_pass.toml"
IMAGES = ROOT / "docs" / "images"
STUDY = ROOT / "scenarios" / "tokyo_evolution.toml"
COLUMNS = 100
ROWS = 30
SHARE_DONE = 0.97  # low enough in the sky for outage to show
CELL_PX = (14, 27)  # DejaVu Sans Mono's blocks fill such a cell, at this size of font
FONT_PX = 23.25
DPI = 72
PAPER = (22, 26, 33)
INK = (220, 224, 230)
THEME = TerminalTheme(
    PAPER,
    INK,
    [
        PAPER,
        (240, 113, 103),
        (126, 200, 130),
        (240, 198, 96),
        (104, 160, 240),
        (200, 140, 220),
        (96, 200, 216),
        INK,
    ],
)


def live_frame(scenario: sim.Scenario) -> Text:
    """Return a screen of the live view, near the end of the pass."""
    (setup,) = prepare(scenario)
    run_metrics = RunMetrics(Simulation(setup, scenario.seed))
    view = PassView(run_metrics)
    log = run_metrics.advance(round(SHARE_DONE * setup.cycles))
    assert log is not None
    view.add(log)
    return frame(view, COLUMNS, ROWS, "")


def screenshot(screen: Text) -> Figure:
    """Return a picture of the screen.

    It is drawn letter by letter in a font that comes with matplotlib, so that it looks the same everywhere.
    """
    lines = screen.split()
    console = Console(file=io.StringIO())
    columns = COLUMNS + 4
    rows = len(lines) + 2
    size_in = (columns * CELL_PX[0] / DPI, rows * CELL_PX[1] / DPI)
    figure = Figure(size_in, DPI, facecolor=THEME.background_color.hex)
    for row, line in enumerate(lines, 1):
        for offset, letter in enumerate(line.plain):
            style = line.get_style_at_offset(console, offset)
            figure.text(
                (2 + cell_len(line.plain[:offset])) / columns,
                1 - (row + 0.8) / rows,
                letter.strip(),
                color=(style.color or Color.default()).get_truecolor(THEME).hex,
                alpha=0.55 if style.dim else 1,
                weight="bold" if style.bold else "normal",
                family=["DejaVu Sans Mono", "DejaVu Sans"],
                size=FONT_PX,
            )
    return figure


def evolution(results: sim.Results) -> Figure:
    """Return the report's figure against elevation, two panels wide."""
    (chart,) = against(Sweep(results), results.by_elevation, "elevation_deg", columns=2)
    assert chart.figure is not None
    return chart.figure


def main() -> None:
    """Write both pictures."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", help="the study's saved results, so that it need not run again")
    saved_study = parser.parse_args().folder
    results = sim.read(saved_study) if saved_study else sim.run(sim.load(STUDY))
    IMAGES.mkdir(parents=True, exist_ok=True)
    with styled():
        screenshot(live_frame(sim.load(SCENARIO))).savefig(IMAGES / "live_view.png")
        evolution(results).savefig(IMAGES / "tokyo_evolution.png", dpi=200)


if __name__ == "__main__":
    main()
