"""What frugal gains over greedy, and how soon optimal proves its answers. Every case runs the simulator."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import pandas as pd

import sim
from beamhop.precoding import PRECODERS
from tools.benchmarks.measuring import ROOT, Row

_SEVEN = ROOT / "scenarios" / "paper" / "seven_high.toml"  # 4 slots, 10 users at 100 Mbit/s
_NINETEEN = ROOT / "scenarios" / "paper" / "nineteen_low.toml"  # 10 slots, 25 users at 10 Mbit/s
_ELEVATION, _DEMAND, _PRECODER = "orbit.elevation_deg", "traffic.demand_mbps", "link.precoder"

# By (Mbit/s, degrees): the most of greedy's power, and the fewest points off its outage.
_GAINS = {(10, 55): (0.75, 0), (10, 25): (0.65, 8), (30, 55): (0.58, 9), (30, 25): (0.30, 20)}
_PROVEN = {90: 0.9, 55: 0.9, 25: 0.6}  # by degrees


def frugal_against_greedy() -> Iterator[Row]:
    for precoder, drops in (("none", 500), ("mmse", 200)):
        has_targets = precoder == "none"
        for (demand, elevation), (most_share, fewest_points) in _GAINS.items():
            keys = {"users.count": 100, _PRECODER: precoder, _DEMAND: demand, _ELEVATION: elevation}
            rows = _drops(_NINETEEN, ["frugal", "greedy"], drops, keys)
            ours, theirs = _means(rows, "frugal"), _means(rows, "greedy")
            share, points = ours.power_w / theirs.power_w, 100 * (theirs.outage - ours.outage)
            case = f"frugal, 100 users at {demand} Mbit/s, {elevation}°, `{precoder}`"
            gain = Row(
                f"{case}: against greedy",
                f"{_percent(share)} of the power; outage {_percent(ours.outage, 1)} against "
                f"{_percent(theirs.outage, 1)}; {ours.delivered_mbps:.0f} Mbit/s delivered against "
                f"{theirs.delivered_mbps:.0f}",
                f"at most {_percent(most_share)}; outage "
                + (f"{fewest_points} points lower" if fewest_points else "no higher"),
                share <= most_share and points >= fewest_points,
            )
            median_ms, p99_ms = _decision_ms(rows, "frugal").quantile([0.5, 0.99])
            time = Row(
                f"{case}: decision",
                f"median {median_ms:.1f} ms, 99 % within {p99_ms:.1f} ms",
                "99 % under 10 ms",
                p99_ms < 10,
            )
            yield from (row if has_targets else Row(row.case, row.measured) for row in (gain, time))


def frugal_against_optimal() -> Iterator[Row]:
    for precoder in ("none", "mmse"):
        shares, points = [], []
        for elevation in (90, 55, 25):
            rows = _drops(_SEVEN, ["frugal", "optimal"], 300, {_PRECODER: precoder, _ELEVATION: elevation})
            ours, best = _means(rows, "frugal"), _means(rows, "optimal")
            shares.append(ours.power_w / best.power_w - 1)
            points.append(100 * (ours.outage - best.outage))
        worst_share = max(shares, key=abs)
        yield Row(
            f"frugal against optimal, seven beams at 100 Mbit/s, `{precoder}`: worst of three elevations",
            f"power {100 * worst_share:+.1f} %, outage {max(points):+.2f} points",
            "within 3 % and 2 points",
            abs(worst_share) <= 0.03 and max(points) <= 2,
        )


def frugal_with_a_deadline() -> Iterator[Row]:
    for precoder in ("none", "mmse"):
        keys = {_PRECODER: precoder, _ELEVATION: 55, "traffic.deadline_ms": 50, "time.duration_s": 2}
        rows = _drops(_NINETEEN, ["frugal", "greedy"], 20, keys)
        ours, theirs = _means(rows, "frugal"), _means(rows, "greedy")
        share = ours.energy_j / theirs.energy_j
        yield Row(
            f"frugal, 25 users, 55°, 50 ms deadline, `{precoder}`",
            f"{_percent(share)} of greedy's energy; saving {_percent(ours.saving_vs_full, 1)}; "
            f"outage {_percent(ours.outage, 2)} against {_percent(theirs.outage, 2)}",
            "at most 35 %; saving over 96 %; outage no higher",
            share <= 0.35 and ours.saving_vs_full > 0.96 and ours.outage <= theirs.outage,
        )


def frugal_takes_turns() -> Iterator[Row]:
    overload = {"users.count": 100, _PRECODER: "none", _DEMAND: 30, _ELEVATION: 25, "time.duration_s": 1}

    def outages(turn_bonus: float) -> "pd.Series[float]":
        keys = {**overload, "study": None, "scheduler.frugal.turn_bonus": turn_bonus}
        runs = (sim.run(sim.load(_NINETEEN, {**keys, "seed": seed}), ["frugal"]) for seed in range(5))
        return pd.concat([run.users for run in runs])["outage"]

    fair, plain = outages(1), outages(0)
    yield Row(
        "frugal, 100 users at 30 Mbit/s, 25°, `none`: never served in 100 cycles",
        f"{_percent((fair == 1).mean(), 1)} of users, at an outage of {_percent(fair.mean(), 1)}; "
        f"without turns {_percent((plain == 1).mean(), 1)}, at {_percent(plain.mean(), 1)}",
        "fewer than without turns",
        (fair == 1).mean() < (plain == 1).mean(),
    )


def optimal_on_seven_beams() -> Iterator[Row]:
    sweep = {_DEMAND: [10, 30, 60, 100, 200, 500], _ELEVATION: [90, 55, 25]}
    for precoder in PRECODERS:
        rows = _drops(_SEVEN, ["optimal"], 100, {_PRECODER: precoder}, sweep)
        times_ms = _decision_ms(rows, "optimal")
        median_ms = times_ms.groupby(rows["point"]).median().max()
        yield Row(
            f"optimal, seven beams, `{precoder}`: worst of 10 to 500 Mbit/s at three elevations",
            f"median {median_ms:.1f} ms; slowest {times_ms.max():.0f} ms; "
            f"{_percent(rows['proven'].mean())} proven",
            "median under 20 ms",
            median_ms < 20,
        )


def optimal_on_nineteen_beams() -> Iterator[Row]:
    for elevation, least in _PROVEN.items():
        rows = _drops(_NINETEEN, ["optimal"], 200, {_PRECODER: "none", _ELEVATION: elevation})
        times_ms = _decision_ms(rows, "optimal")
        proven = (rows["proven"].astype(bool) & (times_ms <= 2000)).mean()
        yield Row(
            f"optimal, 19 beams, 25 users, {elevation}°, `none`: proven within 2 s",
            f"{_percent(proven, 1)}; median {times_ms.median():.1f} ms",
            f"at least {_percent(least)}",
            proven >= least,
        )


def _drops(
    path: Path,
    algorithms: Sequence[str],
    count: int,
    keys: Mapping[str, object],
    sweep: Mapping[str, object] | None = None,
) -> pd.DataFrame:
    """A row for each realisation and algorithm. One worker, so that decisions do not compete for a core."""
    scenario = sim.load(path, {**keys, "study": {"realisations": count, "sweep": sweep or {}}})
    results = sim.run(scenario, algorithms, jobs=1)
    if results.summary.get("failures"):
        raise RuntimeError(results.summary["failures"][0]["error"])
    return results.realisations


def _means(rows: pd.DataFrame, algorithm: str) -> "pd.Series[float]":
    return rows[rows["algorithm"] == algorithm].mean(numeric_only=True)


def _decision_ms(rows: pd.DataFrame, algorithm: str) -> "pd.Series[float]":
    return rows.loc[rows["algorithm"] == algorithm, "decision_us"] / 1000


def _percent(share: float, digits: int = 0) -> str:
    return f"{100 * share:.{digits}f} %"


cases = (
    frugal_against_greedy,
    frugal_against_optimal,
    frugal_with_a_deadline,
    frugal_takes_turns,
    optimal_on_seven_beams,
    optimal_on_nineteen_beams,
)
