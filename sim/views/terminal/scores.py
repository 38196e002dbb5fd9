"""What `score` shows: a table for each benchmark."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from sim.results.metrics import METRICS
from sim.views.terminal.text import number, say, show, table

if TYPE_CHECKING:  # it needs an extra
    from sim.learning.scoring import Score

_DECIMALS = {"loss_ratio": 1, "delivered_mbps": 0, "mean_delay_ms": 1, "power_w": 1}
_HEADS = ("Name", "Reward", "Lost (%)", "Mbit/s", "Delay (ms)", "Power (W)")


def show_scores(title: str, scores: Sequence["Score"], seeds: range) -> None:
    """Print the scores, the highest reward first."""
    ranked = sorted(scores, key=lambda score: -score.means.reward)
    over = f"seeds {seeds[0]} to {seeds[-1]}, with 95 % intervals" if len(seeds) > 1 else f"seed {seeds[0]}"
    say(f"{title}: {over}")
    show(table(_HEADS, map(_cells, ranked)))
    say("")


def _cells(score: "Score") -> list[str]:
    cells = [score.name, _interval(score.means.reward, score.half_widths.reward, 3)]
    for name, decimals in _DECIMALS.items():
        scale = METRICS[name].scale
        mean = getattr(score.means, name)
        cells.append(_interval(scale * mean, scale * getattr(score.half_widths, name), decimals))
    return cells


def _interval(mean: float, half_width: float, decimals: int) -> str:
    return number(mean, decimals) + ("" if math.isnan(half_width) else f" ± {number(half_width, decimals)}")
