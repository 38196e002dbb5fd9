"""What `score` shows: a table for each benchmark."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING

from sim.results.metrics import METRICS, Metric
from sim.views.terminal.text import number, say, show, table

if TYPE_CHECKING:  # it needs an extra
    from sim.learning.scores import Score


def show_scores(title: str, scores: Sequence["Score"], seeds: range) -> None:
    """Print the scores, the highest reward first, each with its lead over the next."""
    ranked = sorted(scores, key=lambda score: -score.means.reward)
    over = f"seeds {seeds[0]} to {seeds[-1]}, with 95 % intervals" if len(seeds) > 1 else f"seed {seeds[0]}"
    say(f"{title}: {over}")
    heads = [f"{metric.title} ({metric.unit})" for metric in _metrics(scores[0])]
    leads = [_interval(*score.lead_over(below), 3) for score, below in pairwise(ranked)]
    show(table(["Name", "Reward", *heads, "Lead, paired"], map(_cells, ranked, [*leads, ""])))
    say("")


def _metrics(score: "Score") -> list[Metric]:
    return [METRICS[name] for name in score.means._fields if name in METRICS]


def _cells(score: "Score", lead: str) -> list[str]:
    cells = [score.name, _interval(score.means.reward, score.half_widths.reward, 3)]
    for metric in _metrics(score):
        mean = metric.scale * getattr(score.means, metric.name)
        cells.append(_interval(mean, metric.scale * getattr(score.half_widths, metric.name), metric.decimals))
    return [*cells, lead]


def _interval(mean: float, half_width: float, decimals: int) -> str:
    return number(mean, decimals) + ("" if math.isnan(half_width) else f" ± {number(half_width, decimals)}")
