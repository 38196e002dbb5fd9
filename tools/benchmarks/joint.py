"""What shares of power and allocation by need save, and how near joint comes to the least power."""

import itertools
import statistics
import time
from collections.abc import Iterator, Mapping

import pandas as pd

import sim
from beamhop.algorithms import Joint
from tools.benchmarks.drops import DEMAND, ELEVATION, NINETEEN, PRECODER, drops
from tools.benchmarks.measuring import TOKYO, Row

COLUMNS = (
    "Against",
    "Power, % of that",
    "Outage, %",
    "Its outage, %",
    "Power, % of the bound for one share",
    "Power, % of the bound by sub-band",
)
_DROPS = 500
_TIMED_DROPS = 100
_BOUNDS = ("one_share", "by_subband")
_MOST_OVER_BOUND = 1.05
_MOST_DECISION_MS = 5
_LIGHT = {  # by (degrees, precoder, back-off exponent): the most of greedy's power
    (90, "none", 1): 0.30,
    (90, "mmse", 1): 0.30,
    (55, "none", 1): 0.28,
    (55, "mmse", 1): 0.28,
    (25, "none", 1): 0.50,
    (25, "mmse", 1): 0.60,
    (55, "none", 0.5): 0.42,
    (55, "mmse", 0.5): 0.42,
}
# Demand and capacity both grow with the cycle, so at constant traffic a long one only samples the pass.
_SAMPLED = {"time.cycle_ms": 200}


def at_light_load() -> Iterator[Row]:
    """Yield joint against greedy with 25 users, with the bounds where they hold and the decision time."""
    for (elevation, precoder, exponent), most in _LIGHT.items():
        bounds = _BOUNDS if precoder == "none" and exponent == 1 and elevation > 25 else ()
        keys = {ELEVATION: elevation, PRECODER: precoder, "power.back_off_exponent": exponent}
        entries = [f"tools.benchmarks.power_bounds:{name}" for name in bounds]
        rows = drops(NINETEEN, ["joint", "greedy", *entries], _DROPS, keys)
        own = _of(rows, "joint")
        case = f"25 users at 10 Mbit/s, {elevation}°, `{precoder}`" + ", class B" * (exponent != 1)
        row = _compared(case, own, _of(rows, "greedy"), "`greedy`", most)
        ratios = [own["power_w"].mean() / _of(rows, name)["power_w"].mean() for name in bounds]
        decision_ms = _decision_us(keys) / 1000
        near = max(ratios, default=1) <= _MOST_OVER_BOUND
        bound_cells = [f"{100 * ratio:.1f}" for ratio in ratios]
        yield row._replace(
            measured=row.measured
            + "".join(f"; {100 * ratio:.1f} % of {name}" for name, ratio in zip(bounds, ratios, strict=True))
            + f"; median {decision_ms:.2f} ms",
            target=row.target + "; 105 % of the bounds" * bool(bounds) + f"; {_MOST_DECISION_MS} ms",
            met=row.met and near and decision_ms <= _MOST_DECISION_MS,
            cells=(*row.cells, *bound_cells) if elevation < 90 else (),  # the zenith is much as 55°
        )


def over_the_pass() -> Iterator[Row]:
    """Yield joint against greedy over the whole Tokyo pass, sampled with a long cycle."""
    rows = sim.run(sim.load(TOKYO, _SAMPLED), ["joint", "greedy"]).cycles
    yield _compared("The Tokyo pass", _of(rows, "joint"), _of(rows, "greedy"), "`greedy`", 0.70)


def by_need() -> Iterator[Row]:
    """Yield greedy with allocation by need against greedy with round robin."""
    keys = {"users.count": 100, DEMAND: 30, ELEVATION: 90, PRECODER: "none"}
    rows = drops(NINETEEN, ["greedy"], _DROPS, keys | {"link.allocation": "by_need"})
    in_turn = drops(NINETEEN, ["greedy"], _DROPS, keys)
    case = "`greedy` with `by_need`, 100 users at 30 Mbit/s, 90°, `none`"
    row = _compared(case, rows, in_turn, "`round_robin`", 0.65)
    yield row._replace(target="65 %; outage under 1 %", met=row.met and rows["outage"].mean() < 0.01)


def under_load() -> Iterator[Row]:
    """Yield joint against frugal with 100 users. It must have no more outage than greedy here too."""
    for demand, elevation in itertools.product((10, 30), (55, 25)):
        keys: Mapping[str, object] = {
            "users.count": 100,
            DEMAND: demand,
            ELEVATION: elevation,
            PRECODER: "none",
        }
        rows = drops(NINETEEN, ["joint", "frugal", "greedy"], _DROPS, keys)
        own = _of(rows, "joint")
        frugal = _of(rows, "frugal")
        worse = _worse(own, _of(rows, "greedy"))
        row = _compared(f"100 users at {demand} Mbit/s, {elevation}°, `none`", own, frugal, "`frugal`", 1)
        yield row._replace(
            measured=f"{row.measured}, and than greedy in {worse}",
            target="less power; outage within a point",
            met=own["power_w"].mean() < frugal["power_w"].mean()
            and own["outage"].mean() <= frugal["outage"].mean() + 0.01
            and not worse,
        )


def _decision_us(keys: Mapping[str, object]) -> float:
    """Return the median CPU time of a decision. A study's own times are by the clock, which load inflates."""
    single = {**keys, "study": None, "scheduler.algorithms": ["joint"]}
    scenarios = (sim.load(NINETEEN, {**single, "seed": seed}) for seed in range(_TIMED_DROPS))
    times_us = []
    for problem in list(map(sim.problem, scenarios)):
        started_s = time.process_time()
        Joint()(problem)
        times_us.append(1e6 * (time.process_time() - started_s))
    return statistics.median(times_us)


def _of(rows: pd.DataFrame, algorithm: str) -> pd.DataFrame:
    return rows[rows["algorithm"] == algorithm]


def _worse(own: pd.DataFrame, other: pd.DataFrame) -> int:
    """Return the number of drops or cycles in which the first has more outage."""
    return int((own["outage"].to_numpy() > other["outage"].to_numpy()).sum())


def _compared(case: str, own: pd.DataFrame, other: pd.DataFrame, name: str, most: float) -> Row:
    """Return a row that is met with at most this share of the other's power, and never more outage."""
    share = own["power_w"].mean() / other["power_w"].mean()
    outages = [f"{100 * rows['outage'].mean():.2f}" for rows in (own, other)]
    worse = _worse(own, other)
    return Row(
        case,
        f"{100 * share:.1f} % of {other['power_w'].mean():,.0f} W; outage {outages[0]} % ({outages[1]} %); "
        f"more outage than {name} in {worse} of {len(own):,}",
        f"{100 * most:.0f} %; never more outage",
        share <= most and not worse,
        (name, f"{100 * share:.1f}", *outages),
    )


cases = (at_light_load, over_the_pass, by_need, under_load)
