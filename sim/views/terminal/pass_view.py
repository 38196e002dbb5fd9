"""The live view of a pass, as lines of text that fill the terminal."""

import math
from datetime import timedelta

import numpy as np
from rich.text import Text

from beamhop.arrays import Bools, Floats
from beamhop.errors import counted
from beamhop.geometry.cells import hexagon_rings
from beamhop.geometry.earth import look_angles_deg
from sim.assembly import payload
from sim.engine.log import Log
from sim.inputs.text import printable
from sim.results.metrics import METRICS, evaluate, shown_in, summary_name
from sim.results.run_metrics import RunMetrics
from sim.results.totals import Totals
from sim.views.terminal import glyphs
from sim.views.terminal.cell_map import STYLES, CellMap
from sim.views.terminal.text import fitted, is_headed_by_unit, metric_cell, metric_heading

_BINS = 2000  # of the run's time, for the traces
_TICKS_DEG = np.array([30.0, 60, 0, 90])
_COLUMN_WIDTH = 10  # allowed for, so that a trace keeps its width as the numbers grow
_NARROWEST_TRACE = 15
_MARGIN = 9  # for the labels of an axis


class PassView:
    """The live view of a pass.

    The pictures show the first algorithm; the table shows them all, and marks that one.
    """

    def __init__(self, run_metrics: RunMetrics) -> None:
        self._run_metrics = run_metrics
        self._setup = run_metrics.setup
        self._first = run_metrics.setup.names[0]
        self._log: Log | None = None
        self._maps: dict[tuple[int, int], CellMap] = {}  # for the latest size of the terminal
        self._setting_shares = {spec.name for spec in self._setup.algorithms if spec.sets_shares}
        self._totals = Totals(self._setup, _BINS)
        self._elevation_deg = np.full(_BINS, np.nan)
        time_s = (np.arange(_BINS) + 0.5) / _BINS * self._setup.plan.duration_s
        for interval in self._setup.plan.intervals:
            during = (time_s >= interval.start_s) & (time_s < interval.end_s)
            if during.any():
                self._elevation_deg[during] = look_angles_deg(interval.track.states(time_s[during])[0])[0]

    def add(self, log: Log) -> None:
        """Take in the cycles of a log."""
        self._log = log
        self._totals.add(log, log.conditions["cycle"] * _BINS // self._setup.cycles)
        for name, records in log.records.items():
            if any(record.shares is not None for record in records):
                self._setting_shares.add(name)

    def progress(self) -> tuple[float, str]:
        """Return the share of the cycles that is done, and their count in words."""
        done = self._run_metrics.cycles
        return done / self._setup.cycles, f"cycle {done:,} of {self._setup.cycles:,}"

    def line(self) -> str:
        """Return one line on the satellite and the first algorithm, for output that is no terminal."""
        values = self._run_metrics.figures()[self._first]
        so_far = ", ".join(
            f"{METRICS[name].title.lower()} {metric_cell(name, values[summary_name(name)])}"
            for name in shown_in("line", self._setup.traits)
        )
        return f"{self._where()}; {self._first} so far: {so_far}"

    def lines(self, width: int, height: int) -> list[Text]:
        """Return the lines of a screen of this size. A small one has only the title and the table."""
        if self._log is None:
            return []
        rows = list(self._table(width).split())[: max(height // 3, 2)]
        room = height - 1 - len(rows)
        spaced = [Text()] if room >= 23 else []
        room -= 4 * len(spaced)
        picture = min(max(room * 3 // 5, 11), room - 4)
        if picture < 4 or width < 60:
            return [self._title(), *rows]
        return [
            self._title(),
            *spaced,
            *self._pictures(self._log, width, picture),
            *spaced,
            *self._charts(width, room - picture, spaced),
            *spaced,
            *rows,
        ]

    def _charts(self, width: int, height: int, spaced: list[Text]) -> list[Text]:
        """Return the charts of power and outage, which share this height, with `spaced` between them."""
        power_w = self._traces("power_w", width - _MARGIN)[0]
        outage = self._traces("outage", width - _MARGIN)[0]
        return [
            *_chart("power_w", power_w, "yellow", height // 2),
            *spaced,
            *_chart("outage", outage, "red", height - height // 2),
        ]

    def _where(self) -> str:
        assert self._log is not None
        now = {key: values[-1] for key, values in self._log.conditions.items()}
        if not now["satellite"]:
            return "no satellite in view"
        where = f"elevation {now['elevation_deg']:.1f}°, azimuth {now['azimuth_deg']:.0f}°"
        orbit = self._setup.scenario.orbit
        if orbit.kind in ("elements", "walker") or orbit.is_stated:
            where = f"{printable(now['satellite'])} at {where}"
        if len(self._setup.plan.intervals) > 1:
            where += f", {counted(self._run_metrics.handovers, 'handover')}"
        return where

    def _title(self) -> Text:
        now = self._setup.plan.start + timedelta(seconds=self._run_metrics.simulated_s)
        name = Text(printable(self._setup.scenario.name), "bold")
        hands_over = "constellation" in self._setup.traits or len(self._setup.plan.intervals) > 1
        name.truncate(22 if hands_over else 36, overflow="ellipsis")
        return Text.assemble(
            name, (f"  {now:%H:%M:%S}Z  ", "dim"), self._where().replace("at elevation", "at")
        )

    def _pictures(self, log: Log, width: int, height: int) -> list[Text]:
        beams = self._setup.beam_count
        recent = log.patterns[self._first][-100:]
        inner = height - 1
        map_width = max(min(width // 3, max(5 * inner // 2 + 2, 4 * hexagon_rings(beams) + 2)), 22)
        wanted = max(beams * (3 if inner >= 2 * recent.shape[2] else 2), 22)
        fits = [size for size in (wanted, 2 * beams, beams) if size <= width * 0.39]
        pattern_width = max(fits[0] if fits else min(math.ceil(beams / 2), int(width * 0.39)), 22)
        path_width = width - map_width - pattern_width - 8
        now = min(self._run_metrics.cycles * _BINS // self._setup.cycles, _BINS - 1)
        rows = glyphs.dot_row(_TICKS_DEG, inner) // 4
        labels = {row: f"{tick:.0f}°" for row, tick in zip(rows, _TICKS_DEG, strict=True)}
        map_head, *map_lines = self._map(recent, map_width, inner)
        pattern_head, *pattern_lines = self._pattern(log, pattern_width, inner)
        body = zip(
            glyphs.path(self._elevation_deg, now, path_width, inner),
            map_lines,
            pattern_lines,
            strict=True,
        )
        path_head = "Elevation".ljust(path_width + 6)
        lines = [Text.assemble(path_head, map_head, "  ", pattern_head, style="bold")]
        for row, (path, cells, pattern) in enumerate(body):
            tick = (f"{labels.get(row, ''):>3} ", "dim")
            lines.append(Text.assemble(tick, (path, "cyan"), "  ", cells, "  ", (pattern, "green")))
        return lines

    def _pattern(self, log: Log, width: int, height: int) -> list[str]:
        """Return the latest pattern under its heading."""
        lit = log.patterns[self._first][-1]
        if self._first not in self._setting_shares:
            return ["Lit: beams →, slots ↓", *glyphs.pattern(lit, width, height)]
        shares = lit.astype(float)
        if (own := log.records[self._first][-1].shares) is not None:
            shares[lit] = own.mean(axis=1)
        head = f"Share {glyphs.SHARE_KEY}"
        long_head = f"{head}; beams →, slots ↓"
        return [long_head if len(long_head) <= width else head, *glyphs.share_pattern(shares, width, height)]

    def _map(self, recent: Bools, width: int, height: int) -> list[Text]:
        """Return the map of the cells under its heading. What shades and colours a cell is settled here."""
        cells = self._setup.cells
        if (width, height) not in self._maps:
            is_ground_lattice = payload.is_ground_lattice(self._setup.scenario)
            self._maps = {(width, height): CellMap(cells, width, height, is_ground_lattice=is_ground_lattice)}
        cell_map = self._maps[width, height]
        head = Text(f"Time lit: 0 {glyphs.SHADES} all")
        reuse = self._setup.scenario.beams.reuse
        if reuse > 1 and cell_map.shows_groups:
            key = Text.assemble(*((str(colour), STYLES[colour]) for colour in range(reuse)))
            long_head = Text.assemble(head, "  Colours: ", key)
            head = (
                long_head if len(long_head) <= width else Text.assemble(f"Lit {glyphs.SHADES} Colours ", key)
            )
        head.align("center", width)
        return [head, *cell_map.lines(recent.mean(axis=(0, 2)), cells.colours)]

    def _traces(self, metric: str, width: int) -> Floats:
        """Return a metric over time, as (algorithm, one of `width` columns)."""
        return evaluate(self._totals.sums(np.arange(width) * _BINS // width), [metric])[metric]

    def _table(self, width: int) -> Text:
        shown = shown_in("live", self._setup.traits | ({"shares"} if self._setting_shares else set()))
        heads = ["Algorithm", *map(metric_heading, shown)]
        rows = []
        for name, values in self._run_metrics.figures().items():
            label = name[:20]
            if name == self._first and len(self._setup.names) > 1:
                label += " ↑"
            rows.append([label, *(_cell(metric, values[summary_name(metric)]) for metric in shown)])
        trace_width = width - _COLUMN_WIDTH * (len(shown) + 3)
        if trace_width >= _NARROWEST_TRACE and len(rows) > 1:
            traces = self._traces("power_w", trace_width)
            top_w = max(np.nanmax(traces), 1e-9)
            heads.append(f"{METRICS['power_w'].title} over time".ljust(trace_width))
            rows = [[*row, *glyphs.bars(trace, top_w, 1)] for row, trace in zip(rows, traces, strict=True)]
        return fitted(heads, rows, width)


def _cell(name: str, value: float) -> str:
    return metric_cell(name, value, with_unit=not is_headed_by_unit(name))


def _chart(name: str, trace: Floats, colour: str, height: int) -> list[Text]:
    """Return a metric's bar chart against time, on an axis from 0 to at least 1 in the unit shown."""
    metric = METRICS[name]
    values = trace * metric.scale
    top = max(float(np.nanmax(values)), 1)
    labels = {0: f"{top:,.0f} {metric.unit}", height - 1: f"0 {metric.unit}", height // 2: metric.title}
    return [
        Text.assemble(
            (labels.get(row, "").rjust(_MARGIN - 1) + " ", "bold" if row == height // 2 else "dim"),
            (line, colour),
        )
        for row, line in enumerate(glyphs.bars(values, top, height))
    ]
