"""What the paper's text says of each of its figures, and how to measure the same."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from beamhop.arrays import Floats
from tools.studies.replication.agreement import (
    ALMOST_90,
    HALF,
    SAME,
    Estimate,
    Said,
    above,
    below,
    printed,
    row,
    shown,
)
from tools.studies.replication.evidence import CASES, ELEVATIONS_DEG, Evidence

Measure = Callable[[Evidence], Floats]  # gives a sample for each realisation
# From a study's columns to the paper's units: per cent, Mbit in a cycle of 10 ms, and milliseconds.
_SCALES = {
    **dict.fromkeys(("outage", "saving_vs_full"), 100.0),
    **dict.fromkeys(("capacity_mbps", "delivered_mbps"), 0.01),
    "decision_us": 1e-3,
}
# Headings of docs/replication.md.
LINK, SLOTS, RARE, TIMES = "The link", "Where geo puts its slots", "Rare outages", "Decision times"


class Claim(NamedTuple):
    figure: int
    quantity: str
    said: Said
    measure: Measure
    why_not: str = LINK


def mean(case: str, algorithm: str, figure: str, elevation_deg: int) -> Measure:
    return lambda found: found.samples(case, algorithm, figure, elevation_deg) * _SCALES.get(figure, 1)


def less(first: Measure, second: Measure) -> Measure:
    return lambda found: first(found) - second(found)


def largest(*measures: Measure) -> Measure:
    return lambda found: max((measure(found) for measure in measures), key=lambda samples: samples.mean())


def _over_optimal(algorithm: str) -> Measure:
    """In per cent of optimal's power, at the worst elevation."""

    def at(deg: int) -> Measure:
        own, best = (mean("seven_low", name, "power_w", deg) for name in (algorithm, "optimal"))
        return lambda found: 100 * (own(found) - best(found)) / best(found).mean()

    return largest(*map(at, ELEVATIONS_DEG))


def _worst_outage(case: str, algorithms: str, *elevations_deg: int) -> Measure:
    return largest(
        *(mean(case, name, "outage", deg) for name in algorithms.split() for deg in elevations_deg)
    )


def _geo_behind(case: str) -> Measure:
    return less(mean(case, "geo", "outage", 25), _worst_outage(case, "greedy random full", 25))


def _share_of_users(condition: Callable[[pd.DataFrame], "pd.Series[bool]"]) -> Measure:
    """In per cent, at the elevation where it is highest."""

    def at(deg: int) -> Measure:
        def measure(found: Evidence) -> Floats:
            rows = found.interference[found.interference["orbit.elevation_deg"] == deg].dropna()
            return 100 * np.asarray(condition(rows).groupby(rows["realisation"]).mean(), dtype=np.float64)

        return measure

    return largest(*map(at, ELEVATIONS_DEG))


def _claim(figure: int, quantity: str, said: Said | str, what: str | Measure, why_not: str = LINK) -> Claim:
    """`what` may be an algorithm, a column and an elevation of the figure's own case, between spaces."""
    measure = _own(figure, what) if isinstance(what, str) else what
    return Claim(figure, quantity, printed(said) if isinstance(said, str) else said, measure, why_not)


def _own(figure: int, what: str) -> Measure:
    algorithm, column, deg = what.split()
    return mean(CASES[figure], algorithm, column, int(deg))


def _gap(figure: int, first: str, second: str) -> Measure:
    return less(_own(figure, first), _own(figure, second))


def _time(case: str, algorithm: str) -> Measure:
    return mean(case, algorithm, "decision_us", 55)


_ALL = "greedy geo random full"
# fmt: off
CLAIMS = (
    _claim(12, "Active beams at 90°", "5.5", "full active_beams 90"),
    _claim(12, "Active beams at 25°", "5.36", "full active_beams 25"),
    _claim(12, "greedy's saving at 90°, %", "75", "greedy saving_vs_full 90"),
    _claim(12, "random's saving at 90°, %", HALF, "random saving_vs_full 90"),
    _claim(12, "greedy's power above optimal's at worst, %", SAME, _over_optimal("greedy")),
    _claim(12, "geo's power above optimal's at worst, %", SAME, _over_optimal("geo")),
    _claim(12, "full's outage less optimal's at 25°, points", above(0),
           _gap(12, "full outage 25", "optimal outage 25"), RARE),
    _claim(12, "geo's outage less the next worst at 25°, points", above(0), _geo_behind("seven_low"), SLOTS),
    _claim(12, "The same, with geo through Python-MIP", above(0), _geo_behind("seven_low_mip"), SLOTS),

    _claim(13, "greedy's power at 25° less that at 90°, W", above(0),
           _gap(13, "greedy power_w 25", "greedy power_w 90")),
    _claim(13, "greedy's power less optimal's at 25°, W", above(0),
           _gap(13, "greedy power_w 25", "optimal power_w 25")),
    _claim(13, "geo's outage less full's at 25°, points", SAME, _gap(13, "geo outage 25", "full outage 25")),
    _claim(13, "The worst outage at 25°, %", "45", _worst_outage("seven_high", _ALL, 25)),
    _claim(13, "optimal's outage at 25°, %", "2", "optimal outage 25"),

    _claim(14, "Users whose interference geo estimates to a factor of 2, at best, %",
           Said("no match (under 50)", high=50),
           _share_of_users(lambda rows: (rows["geo"] / rows["estimate"]).between(0.5, 2)), SLOTS),
    _claim(14, "Users whose estimate exceeds their interference under full, at worst, %",
           Said("none (0)", 0, 0), _share_of_users(lambda rows: rows["estimate"] > rows["full"] * 1.000001)),

    _claim(15, "greedy's saving at 90°, %", ALMOST_90, "greedy saving_vs_full 90"),
    _claim(15, "geo's saving at 90°, %", ALMOST_90, "geo saving_vs_full 90"),
    _claim(15, "random's saving at 90°, %", HALF, "random saving_vs_full 90"),
    _claim(15, "greedy's power at 25° less that at 55°, W", above(0),
           _gap(15, "greedy power_w 25", "greedy power_w 55")),
    _claim(15, "greedy's worst outage, %", "0.01",
           _worst_outage("nineteen_low", "greedy", *ELEVATIONS_DEG), RARE),
    _claim(15, "The worst outage of any algorithm, %", below(5),
           _worst_outage("nineteen_low", _ALL, *ELEVATIONS_DEG), SLOTS),
    _claim(15, "Sent by greedy at 25°, Mbit a cycle", "2.5", "greedy delivered_mbps 25"),
    _claim(15, "Capacity at 90°, Mbit a cycle", "82", "full capacity_mbps 90"),
    _claim(15, "Capacity at 25°, Mbit a cycle", "21", "full capacity_mbps 25"),

    _claim(16, "greedy's outage at 25°, %", above(30), "greedy outage 25"),

    _claim(17, "Capacity at 25°, Mbit a cycle", below(30), "full capacity_mbps 25"),
    _claim(17, "greedy's outage at 25°, %", "76", "greedy outage 25"),
    _claim(17, "Sent by greedy at 25°, Mbit a cycle", "16", "greedy delivered_mbps 25"),
    _claim(17, "greedy's saving at 25°, %", "7", "greedy saving_vs_full 25"),
    _claim(17, "random's outage at 25°, %", "81", "random outage 25"),
    _claim(17, "Sent by random at 25°, Mbit a cycle", "14", "random delivered_mbps 25"),
    _claim(17, "random's saving at 25°, %", "50", "random saving_vs_full 25"),
    _claim(17, "geo's saving at 25°, %", SAME, "geo saving_vs_full 25"),

    _claim(18, "optimal's time, ms", Said("over 200,000", low=200_000), _time("seven_low", "optimal"), TIMES),
    _claim(18, "random's time, ms", below(1), _time("seven_low", "random"), TIMES),
    _claim(18, "greedy's time with 19 beams, ms", "60", _time("nineteen_low", "greedy"), TIMES),
    _claim(18, "geo's time there through Python-MIP, ms", "73", _time("nineteen_low_mip", "geo"), TIMES),
)
# fmt: on


def table(claims: Sequence[Claim], found: dict[str, Evidence]) -> list[str]:
    """Return the claims beside our figures, in Markdown, after a summary. `found` is by precoder."""
    rows, verdicts = [], Counter[str]()
    for claim in claims:
        ours = {precoder: Estimate.of(claim.measure(own)) for precoder, own in found.items()}
        agreeing = [precoder for precoder, estimate in ours.items() if claim.said.agrees(estimate)]
        verdict = "both" if len(agreeing) == len(ours) else f"`{agreeing[0]}`" if agreeing else "neither"
        verdicts[verdict] += 1
        low, high = sorted(estimate.mean for estimate in ours.values())
        between = (
            ": it lies between" if not agreeing and low < claim.said.low <= claim.said.high < high else ""
        )
        why = "" if verdict == "both" else f"[{claim.why_not}](#{claim.why_not.lower().replace(' ', '-')})"
        cells = [str(claim.figure), claim.quantity, claim.said.words, *map(shown, ours.values())]
        rows.append(row([*cells, verdict + between, why]))
    heads = [f"`{precoder}`" for precoder in found]
    only = ", ".join(f"{verdicts[head]} only with {head}" for head in heads)
    return [
        f"Of {len(claims)} statements, {verdicts['both']} agree with both readings, {only}, "
        f"and {verdicts['neither']} with neither.",
        "",
        row(["Figure", "Quantity", "Paper", *heads, "Agrees with", "Why not"]),
        "|---|---|--:|--:|--:|---|---|",
        *rows,
    ]
