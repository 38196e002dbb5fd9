"""A study's estimates in the terminal, as it runs and when it ends."""

import math
from typing import Any

from rich.text import Text

from sim.inputs.text import printable
from sim.study.ledger import Ledger
from sim.views.terminal import number, table

_SHOWN = {"power_w": ("Power, W", 1, 1), "outage": ("Outage, %", 100, 2), "delivered_mbps": ("Mbit/s", 1, 1)}


class StudyView:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger

    def progress(self) -> tuple[float, str]:
        done, failed, size = int(self._ledger.done.sum()), len(self._ledger.failures), self._ledger.done.size
        return (done + failed) / size, f"{done:,} of {size:,} realisations" + (
            f", {failed} failed" if failed else ""
        )

    def line(self) -> str:
        return self.progress()[1]

    def lines(self, width: int, height: int) -> list[Text]:
        title = Text.assemble((printable(self._ledger.scenario.name), "bold"), ("  means ± 95 %", "dim"))
        return [title, *self.table(max(height - 3, 1)).split()]

    def table(self, most_rows: int) -> Text:
        study, keys = self._ledger.table(), list(self._ledger.points[0].values)
        rows = [
            [
                *(_text(row[key]) for key in keys),
                row["algorithm"],
                *(_estimate(row, figure) for figure in _SHOWN),
            ]
            for row in study.head(most_rows).to_dict("records")
        ]
        heads = [
            *(key.rpartition(".")[2] for key in keys),
            "Algorithm",
            *(head for head, _, _ in _SHOWN.values()),
        ]
        text = table(heads, rows, texts=len(keys) + 1)
        if len(study) > most_rows:
            text.append(f"\nand {len(study) - most_rows:,} more rows in study.csv", "dim")
        return text


def _text(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)[:24]


def _estimate(row: dict[Any, Any], figure: str) -> str:
    _, scale, decimals = _SHOWN[figure]
    mean, width = row[figure] * scale, row[f"{figure}_ci95"] * scale
    return number(mean, decimals) + ("" if math.isnan(width) else f" ± {number(width, decimals):>4}")
