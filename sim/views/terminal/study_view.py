"""A study's estimates in the terminal, as it runs and when it ends."""

import math
import textwrap
import time
from collections.abc import Iterator
from typing import Any

import pandas as pd
from rich.text import Text

from beamhop.errors import counted
from sim.inputs.text import printable
from sim.results.metrics import METRICS, shown_in
from sim.study.statistics import StudyStatistics
from sim.views.size_text import answers
from sim.views.terminal.text import fitted, is_headed_by_unit, metric_cell, metric_heading

_PAGE_S = 4
_MOST_LETTERS = 24


class StudyView:
    """The table of a study's means and 95 % confidence intervals so far."""

    def __init__(self, statistics: StudyStatistics) -> None:
        self._statistics = statistics
        self._started_s = time.monotonic()
        self._keys = list(statistics.points[0].values)
        self._shown = shown_in("study", set().union(*(setup.traits for setup in statistics.setups)))

    def progress(self) -> tuple[float, str]:
        """Return the share of the realisations that has ended, and their count in words."""
        done = int(self._statistics.done.sum())
        failed = len(self._statistics.failures)
        size = self._statistics.done.size
        search = self._statistics.search
        later = search.trials_left * self._statistics.done.shape[1] if search else 0
        planned = ("up to " if later else "") + counted(size + later, "realisation")
        failures = f", {failed:,} failed" if failed else ""
        return (done + failed) / (size + later), f"{done:,} of {planned}{failures}"

    def line(self) -> str:
        """Return the count of realisations, for output that is no terminal."""
        return self.progress()[1]

    def lines(self, width: int, height: int) -> list[Text]:
        """Return the lines of a screen of this size. Rows that do not fit are shown a page at a time."""
        study = self._statistics.table()
        if self._statistics.search:  # the latest value of each search
            study = study.iloc[self._statistics.search.latest_rows()]
        pages = math.ceil(len(study) / max(height - 2, 1))
        page = int((time.monotonic() - self._started_s) / _PAGE_S) % pages
        length = math.ceil(len(study) / pages)
        note = "  means ± 95 %" + (f", page {page + 1} of {pages}" if pages > 1 else "")
        title = Text.assemble((printable(self._statistics.scenario.name), "bold"), (note, "dim"))
        return [title, *self._laid_out(study.iloc[page * length : (page + 1) * length], width).split()]

    def table(self, most_rows: int, width: int) -> Text:
        """Return the final table, cut to `most_rows`. A study that sizes ends with its answers."""
        study = self._statistics.table()
        search = self._statistics.search
        if search is None:
            text = self._cut(study, most_rows, width)
            return Text("\n").join([text, *(Text(textwrap.fill(note, width)) for note in self._notes(study))])
        if not search.is_finished:
            text = self._cut(study.iloc[search.row_order()], most_rows, width)
            cause = ", since it cannot go past realisations that fail" if self._statistics.failures else ""
            return text.append(f"\nThe search has not ended{cause}.")
        sentences = [printable(sentence) for sentence in answers(search.size, study)]
        if len(sentences) > most_rows:
            sentences[most_rows:] = [f"sizing.csv has {len(sentences) - most_rows:,} more answers."]
        at_answers = study.iloc[search.answer_rows()]
        table = [self._cut(at_answers, most_rows, width), Text()] if len(at_answers) else []
        lines = [line for sentence in sentences for line in textwrap.wrap(sentence, width)]
        return Text("\n").join([*table, *map(Text, lines)])

    def _notes(self, study: pd.DataFrame) -> Iterator[str]:
        """Yield what the table's short headings cannot say."""
        setups = self._statistics.setups
        if any(setup.by_cell for setup in setups):
            yield "The power is that of all satellites, and the peak that of one."
        if len(setups) == 1 and setups[0].scenario.atmosphere.model == "weather":
            for row in study.dropna(subset="outage").to_dict("records"):
                available = _estimate(row | {"outage": 1 - row["outage"]}, "outage")
                yield f"With {printable(row['algorithm'])}, the year's availability is {available} %."

    def _cut(self, study: pd.DataFrame, most_rows: int, width: int) -> Text:
        text = self._laid_out(study.head(most_rows), width)
        if len(study) > most_rows:
            text.append(f"\nand {len(study) - most_rows:,} more in study.csv", "dim")
        return text

    def _laid_out(self, study: pd.DataFrame, width: int) -> Text:
        ends = [key.rpartition(".")[2] for key in self._keys]
        heads = [end if ends.count(end) == 1 else key for key, end in zip(self._keys, ends, strict=True)]
        texts = [*self._keys, "algorithm"]
        rows = [
            [*(_text(row[key]) for key in texts), *(_estimate(row, metric) for metric in self._shown)]
            for row in study.to_dict("records")
        ]
        return fitted([*heads, "Algorithm", *map(_heading, self._shown)], rows, width, len(texts))


def _text(value: Any) -> str:
    text = f"{value:.10g}" if isinstance(value, float) else str(value)
    return text if len(text) <= _MOST_LETTERS else f"{text[: _MOST_LETTERS - 1]}…"


def _heading(name: str) -> str:
    metric = METRICS[name]
    return metric.unit if is_headed_by_unit(name) else f"{metric_heading(name)}, {metric.unit}"


def _estimate(row: dict[Any, Any], metric: str) -> str:
    """Return a metric's mean, and the half-width of its interval if it has one."""
    mean = metric_cell(metric, row[metric], with_unit=False)
    half_width = row[f"{metric}_ci95"]
    if math.isnan(half_width):
        return mean
    return f"{mean} ± {metric_cell(metric, half_width, with_unit=False):>4}"
