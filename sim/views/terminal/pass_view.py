"""The live view of a pass, as lines of text that fill the terminal."""

from datetime import timedelta

import numpy as np
from rich.text import Text

from beamhop.arrays import Floats, ratio
from beamhop.errors import counted
from beamhop.geometry.cells import hexagon_rings
from beamhop.geometry.look_angles import look_angles_deg
from sim.engine.log import Log
from sim.inputs.text import printable
from sim.results.run_metrics import RunMetrics
from sim.views.terminal import glyphs
from sim.views.terminal.text import number, percent, table

_BINS = 2000  # of the run's time, for the traces
_TICKS_DEG = np.array([30.0, 60, 0, 90])
_MARGIN = 9  # for the labels of an axis


class PassView:
    """The live view of a pass.

    The pictures show the first algorithm; the table shows them all, and marks that one.
    """

    def __init__(self, run_metrics: RunMetrics) -> None:
        self._run_metrics, self._setup, self._first = (
            run_metrics,
            run_metrics.setup,
            run_metrics.setup.names[0],
        )
        self._log: Log | None = None
        self._sums = np.zeros((2 + len(self._setup.names), _BINS))  # cycles, outage, each algorithm's power
        self._elevation_deg = np.full(_BINS, np.nan)
        time_s = (np.arange(_BINS) + 0.5) / _BINS * self._setup.plan.duration_s
        for interval in self._setup.plan.intervals:
            if (during := (time_s >= interval.start_s) & (time_s < interval.end_s)).any():
                self._elevation_deg[during] = look_angles_deg(interval.track.states(time_s[during])[0])[0]

    def add(self, log: Log) -> None:
        """Take in the cycles of a log."""
        self._log, bins = log, log.shared["cycle"] * _BINS // self._setup.cycles
        weights = [
            None,
            log.algorithms[self._first]["outage"],
            *(own["power_w"] for own in log.algorithms.values()),
        ]
        self._sums += [np.bincount(bins, each, _BINS) for each in weights]

    def progress(self) -> tuple[float, str]:
        """Return the share of the cycles that is done, and their count in words."""
        return (
            self._run_metrics.cycles / self._setup.cycles,
            f"cycle {self._run_metrics.cycles:,} of {self._setup.cycles:,}",
        )

    def line(self) -> str:
        """Return one line on the satellite and the first algorithm, for output that is no terminal."""
        figures = self._run_metrics.figures()[self._first]
        so_far = f"{figures['mean_power_w']:.0f} W, outage {percent(figures['outage'], 2)}"
        so_far += f", loss {percent(figures['loss_ratio'], 2)}" * self._setup.users_idle
        return f"{self._where()}; {self._first} so far {so_far}"

    def lines(self, width: int, height: int) -> list[Text]:
        """Return the lines of a screen of this size. A small one has only the title and the table."""
        if self._log is None:
            return []
        rows = list(self._table(width).split())[: max(height // 3, 2)]
        room = height - 1 - len(rows)
        spaced = [Text()] * (room >= 23)
        room -= 4 * len(spaced)
        picture = min(max(room * 3 // 5, 11), room - 4)
        if picture < 4 or width < 60:
            return [self._title(), *rows]
        trace = (room - picture) // 2
        power_w, outage = self._trace(2, width - _MARGIN), self._trace(1, width - _MARGIN)
        return [
            self._title(),
            *spaced,
            *self._pictures(self._log, width, picture),
            *spaced,
            *_chart(power_w, "Power", "W", 1, "yellow", trace),
            *spaced,
            *_chart(100 * outage, "Outage", "%", 1, "red", room - picture - trace),
            *spaced,
            *rows,
        ]

    def _where(self) -> str:
        assert self._log is not None
        now = {key: values[-1] for key, values in self._log.shared.items()}
        if not now["satellite"]:
            return "no satellite in view"
        handovers = (
            f", {counted(self._run_metrics.handovers, 'handover')}"
            if len(self._setup.plan.intervals) > 1
            else ""
        )
        name = (
            f"{printable(now['satellite'])} at "
            if self._setup.scenario.orbit.kind in ("elements", "walker")
            else ""
        )
        return f"{name}elevation {now['elevation_deg']:.1f}°, azimuth {now['azimuth_deg']:.0f}°{handovers}"

    def _title(self) -> Text:
        now = self._setup.plan.start + timedelta(seconds=self._run_metrics.simulated_s)
        name = Text(printable(self._setup.scenario.name), "bold")
        name.truncate(22 if len(self._setup.plan.intervals) > 1 else 36, overflow="ellipsis")
        return Text.assemble(
            name, (f"  {now:%H:%M:%S}Z  ", "dim"), self._where().replace("at elevation", "at")
        )

    def _pictures(self, log: Log, width: int, height: int) -> list[Text]:
        beams, recent = self._setup.scenario.beams, log.patterns[self._first][-100:]
        rings, inner = hexagon_rings(beams.count), height - 1
        hex_width = max(min(width // 3, 5 * inner // 2 + 2), min(4 * rings + 2, width // 3), 22)
        wanted = max(beams.count * (3 if inner >= 2 * recent.shape[2] else 2), 22)
        fits = [size for size in (wanted, 2 * beams.count, beams.count) if size <= width * 0.39]
        pattern_width = max(fits[0] if fits else min(-(-beams.count // 2), int(width * 0.39)), 22)
        path_width = width - hex_width - pattern_width - 8
        now = min(self._run_metrics.cycles * _BINS // self._setup.cycles, _BINS - 1)
        rows = glyphs.dot_row(_TICKS_DEG, inner) // 4
        labels = {row: f"{tick:.0f}°" for row, tick in zip(rows, _TICKS_DEG, strict=True)}
        centres = self._run_metrics.simulation.centres_km / beams.spacing_km
        body = zip(
            glyphs.path(self._elevation_deg, now, path_width, inner),
            glyphs.hexagons(centres, recent.mean(axis=(0, 2)), hex_width, inner),
            glyphs.pattern(recent[-1], pattern_width, inner),
            strict=True,
        )
        heads = "Elevation".ljust(path_width + 6) + f"Time lit: 0 {glyphs.SHADES} all".center(hex_width)
        return [
            Text(f"{heads}  Lit: beams →, slots ↓", "bold"),
            *(
                Text.assemble(
                    (f"{labels.get(row, ''):>3} ", "dim"),
                    (way, "cyan"),
                    "  ",
                    (lit, "yellow"),
                    "  ",
                    (slot, "green"),
                )
                for row, (way, lit, slot) in enumerate(body)
            ),
        ]

    def _trace(self, row: int, width: int) -> Floats:
        cycles, sums = np.add.reduceat(self._sums[[0, row]], np.arange(width) * _BINS // width, axis=1)
        return ratio(sums, cycles)

    def _table(self, width: int) -> Text:
        heads, rows = ["Algorithm", "Power", "Saving", "Outage", "Mbit/s", "Delay", "Decision"], []
        heads[4:4] = ["Loss"] * self._setup.users_idle
        for name, own in self._run_metrics.figures().items():
            power = [number(own["mean_power_w"], 1, "W"), percent(own["saving_vs_full"])]
            service = [
                percent(own["outage"], 2),
                *[percent(own["loss_ratio"], 2)] * self._setup.users_idle,
                number(own["delivered_mbps"]),
                number(own["mean_delay_ms"], 1, "ms"),
            ]
            label = name[:20] + " ↑" * (name == self._first and len(self._setup.names) > 1)
            rows.append([label, *power, *service, number(own["decision_us"], 0, "µs")])
        if width >= 110 and len(rows) > 1:
            width -= 10 * self._setup.users_idle
            traces = [self._trace(2 + row, width - 90) for row in range(len(rows))]
            top_w = max(np.nanmax(traces), 1e-9)
            heads.append("Power over time".ljust(width - 90))
            rows = [[*row, *glyphs.bars(trace, top_w, 1)] for row, trace in zip(rows, traces, strict=True)]
        return table(heads, rows)


def _chart(values: Floats, name: str, unit: str, least_top: float, colour: str, height: int) -> list[Text]:
    top = max(float(np.nanmax(values)), least_top)
    labels = {0: f"{top:,.0f} {unit}", height - 1: f"0 {unit}", height // 2: name}
    return [
        Text.assemble(
            (labels.get(row, "").rjust(_MARGIN - 1) + " ", "bold" if row == height // 2 else "dim"),
            (line, colour),
        )
        for row, line in enumerate(glyphs.bars(values, top, height))
    ]
