"""When one of our means agrees with what the paper says, and how it is shown."""

import math
from typing import NamedTuple

from scipy import stats

from beamhop.arrays import Floats

_MOST_DECIMALS = 3


class Estimate(NamedTuple):
    mean: float
    half_width: float  # of its 95 % interval

    @classmethod
    def of(cls, samples: Floats) -> "Estimate":
        return cls(float(samples.mean()), float(stats.t.ppf(0.975, len(samples) - 1) * stats.sem(samples)))


class Said(NamedTuple):
    """The paper's statement, and the values that it allows."""

    words: str
    low: float = -math.inf
    high: float = math.inf

    def agrees(self, ours: Estimate) -> bool:
        if math.isinf(self.high - self.low):  # a direction must show beyond our own error
            return self.low < ours.mean - ours.half_width and ours.mean + ours.half_width < self.high
        margin = math.sqrt(2) * ours.half_width  # the paper's sample is about as large as ours
        return self.low - margin <= ours.mean <= self.high + margin


def printed(number: str) -> Said:
    """All that rounds to this."""
    half_digit = 0.5 * 10 ** -len(number.partition(".")[2])
    return Said(number, float(number) - half_digit, float(number) + half_digit)


def above(limit: float) -> Said:
    return Said(f"over {limit:g}", low=limit)


def below(limit: float) -> Said:
    return Said(f"under {limit:g}", high=limit)


SAME = Said("the same (−2 to 2)", -2, 2)
HALF = Said("half (45 to 55)", 45, 55)
ALMOST_90 = Said("almost 90 (85 to 90)", 85, 90)


def shown(estimate: Estimate) -> str:
    """Return the estimate as text, to the first digit of its error."""
    mean, width = estimate
    decimals = min(max(-math.floor(math.log10(width)), 0), _MOST_DECIMALS) if width > 1e-9 else 1
    return f"{mean:z.{decimals}f} ± {width:.{decimals}f}".replace("-", "−")


def row(cells: list[str]) -> str:
    """Return one row of a table in Markdown."""
    return f"| {' | '.join(cells)} |"
