"""What frugal gains over greedy, and how near it comes to optimal."""

import itertools
from collections.abc import Iterator

import pandas as pd

import sim
from sim.views.terminal.text import percent
from tools.benchmarks.drops import DEMAND, ELEVATION, NINETEEN, PRECODER, SEVEN, drops, under_load
from tools.benchmarks.measuring import Row

COLUMNS = ("Against", "Power, % of that", "Outage, %", "Its outage, %", "Mbit/s", "Its Mbit/s")
# By (Mbit/s, degrees): the most of greedy's power, and the fewest points off its outage.
_GAINS = {(10, 55): (0.75, 0), (10, 25): (0.65, 8), (30, 55): (0.58, 9), (30, 25): (0.30, 20)}


def against_greedy() -> Iterator[Row]:
    """Yield frugal's power, outage and throughput beside greedy's, at each load and elevation."""
    for precoder in ("none", "mmse"):
        for (demand, elevation), (most_share, fewest_points) in _GAINS.items():
            rows = under_load(precoder, demand, elevation)
            ours = _means(rows, "frugal")
            theirs = _means(rows, "greedy")
            share = ours.power_w / theirs.power_w
            points = 100 * (theirs.outage - ours.outage)
            row = Row(
                f"100 users at {demand} Mbit/s, {elevation}°, `{precoder}`",
                f"{percent(share, 0)} of the power; outage {percent(ours.outage)} "
                f"({percent(theirs.outage)}); {ours.delivered_mbps:,.0f} Mbit/s "
                f"({theirs.delivered_mbps:,.0f})",
                f"{percent(most_share, 0)}; "
                + (f"{fewest_points} points less" if fewest_points else "no more outage"),
                share <= most_share and points >= fewest_points,
                _cells("`greedy`", ours, theirs),
            )
            yield row if precoder == "none" else row._replace(target="", met=True)


def against_optimal() -> Iterator[Row]:
    """Yield frugal's gap to optimal on seven beams, with and without precoding."""
    for precoder, elevation in itertools.product(("none", "mmse"), (90, 55, 25)):
        rows = drops(SEVEN, ["frugal", "optimal"], 300, {PRECODER: precoder, ELEVATION: elevation})
        ours = _means(rows, "frugal")
        best = _means(rows, "optimal")
        share = ours.power_w / best.power_w - 1
        points = 100 * (ours.outage - best.outage)
        yield Row(
            f"Seven beams, 100 Mbit/s, {elevation}°, `{precoder}`",
            f"power {100 * share:+.1f} %, outage {points:+.2f} points against `optimal`",
            "within 3 % and 2 points",
            abs(share) <= 0.03 and points <= 2,
            _cells("`optimal`", ours, best) if elevation == 25 else (),  # higher up, the two are alike
        )


def with_a_deadline() -> Iterator[Row]:
    """Yield the energy that frugal saves over greedy when bits may wait for 50 ms."""
    for precoder in ("none", "mmse"):
        keys = {PRECODER: precoder, ELEVATION: 55, "traffic.deadline_ms": 50, "time.duration_s": 2}
        rows = drops(NINETEEN, ["frugal", "greedy"], 20, keys)
        ours = _means(rows, "frugal")
        theirs = _means(rows, "greedy")
        share = ours.energy_j / theirs.energy_j
        yield Row(
            f"25 users at 10 Mbit/s, 55°, 50 ms deadline, `{precoder}`",
            f"{percent(share, 0)} of the energy; saving {percent(ours.saving_vs_full)}; "
            f"outage {percent(ours.outage, 2)} ({percent(theirs.outage, 2)})",
            "35 %; saving 96 %; no more outage",
            share <= 0.35 and ours.saving_vs_full > 0.96 and ours.outage <= theirs.outage,
            _cells("`greedy`", ours, theirs),
        )


def taking_turns() -> Iterator[Row]:
    """Yield the share of users whom frugal never serves in overload, with and without turns."""
    overload = {"users.count": 100, PRECODER: "none", DEMAND: 30, ELEVATION: 25, "time.duration_s": 1}

    def outages(turn_bonus: float) -> "pd.Series[float]":
        keys = {**overload, "study": None, "scheduler.frugal.turn_bonus": turn_bonus}
        runs = (sim.run(sim.load(NINETEEN, {**keys, "seed": seed}), ["frugal"]) for seed in range(5))
        return pd.concat([run.users for run in runs])["outage"]

    fair = outages(1)
    plain = outages(0)
    yield Row(
        "Never served in 100 cycles: 100 users at 30 Mbit/s, 25°, `none`",
        f"{percent((fair == 1).mean())} of users, at an outage of {percent(fair.mean())}; "
        f"without turns {percent((plain == 1).mean())}, at {percent(plain.mean())}",
        "fewer than without turns",
        (fair == 1).mean() < (plain == 1).mean(),
    )


def _cells(name: str, ours: "pd.Series[float]", theirs: "pd.Series[float]") -> tuple[str, ...]:
    outages = (f"{100 * side.outage:.1f}" for side in (ours, theirs))
    rates = (f"{side.delivered_mbps:,.0f}" for side in (ours, theirs))
    return (name, f"{100 * ours.power_w / theirs.power_w:.0f}", *outages, *rates)


def _means(rows: pd.DataFrame, algorithm: str) -> "pd.Series[float]":
    return rows[rows["algorithm"] == algorithm].mean(numeric_only=True)


cases = (against_greedy, with_a_deadline, taking_turns, against_optimal)
