"""The tables of docs/studies/japan.md. They share their runs."""

import functools
import math
from collections.abc import Iterator

import pandas as pd
from scipy import stats

import sim
from tools import ROOT

_SCENARIOS = ROOT / "scenarios"
_TERMINALS = {"japan": "Dishes", "japan_handsets": "Handsets"}
_RULES = ("highest", "balanced")
_STARTS = {"japan": 12, "japan_handsets": 5}  # the dishes meet the weather too
# Under constant traffic, a longer cycle with a deadline of as many cycles poses the same problem. So forty
# cycles can span forty seconds of the sky.
SAMPLED = {
    "time.cycle_ms": 1000,
    "time.duration_s": 40,
    "time.warmup_s": 4,
    "traffic.deadline_ms": 2000,
    "orbit.start_window_s": 43200,
}
_DEAF = ("link.terminal_dish_m", 100)  # as narrow as is allowed; the gain stays as it was
_LOOSE_CAP = ("beams.max_lit", 20)
_WORST_WEATHER = ("atmosphere.model", "local")
_ALL = ("scheduler.algorithms", "greedy as paper, greedy, round_robin, max_queue")
_ALGORITHMS = {
    "paper": "`greedy`, as in the paper",
    "greedy": '`greedy`, `order = "deadline"`',
    "round_robin": "`round_robin`",
    "max_queue": "`max_queue`",
}


def interference(_jobs: int | None) -> Iterator[str]:
    """Yield the table of what other satellites add to the outage, the loss ratio and the power."""
    yield (
        "| Terminals and rule | Outage without them, % | Outage added, points | Loss ratio added, points "
        "| Power added, % |"
    )
    yield "|---|--:|--:|--:|--:|"
    for name, terminals in _TERMINALS.items():
        for rule in _RULES:
            alone = _runs(name, rule, _DEAF)["greedy"]
            added = _runs(name, rule)["greedy"] - alone
            yield (
                f"| {terminals}, `{rule}` | {mean(100 * alone['outage'])} "
                f"| {mean(100 * added['outage'], 2)} | {mean(100 * added['loss_ratio'], 2)} "
                f"| {mean(100 * added['mean_power_w'] / alone['mean_power_w'])} |"
            )


def rules(_jobs: int | None) -> Iterator[str]:
    """Yield the table of what each handover rule serves, and what it takes."""
    yield (
        "| Terminals and rule | Outage, % | Loss ratio, % | Power, W | Satellites "
        "| Cells' handovers a second | A user's an hour |"
    )
    yield "|---|" + "--:|" * 6
    cases = [(name, rule, terminals) for name, terminals in _TERMINALS.items() for rule in _RULES]
    rows = {f"{terminals}, `{rule}`": _runs(name, rule) for name, rule, terminals in cases}
    rows |= {f"Handsets, cap of 20, `{rule}`": _runs("japan_handsets", rule, _LOOSE_CAP) for rule in _RULES}
    rows["Dishes, worst 1 % everywhere, `balanced`"] = _runs("japan", "balanced", _WORST_WEATHER)
    for title, by_algorithm in rows.items():
        runs = by_algorithm["greedy"]
        handovers = f"{mean(runs['handovers_per_s'])} | {mean(runs['user_handovers_per_hour'], 0)}"
        yield f"| {title} | {_service(runs)} | {mean(runs['satellites'])} | {handovers} |"


def baselines(_jobs: int | None) -> Iterator[str]:
    """Yield the table of the algorithms, with their outage less the paper's on the same starts."""
    yield "| Terminals and algorithm | Outage, % | Loss ratio, % | Power, W | Outage added, points |"
    yield "|---|--:|--:|--:|--:|"
    for name, terminals in _TERMINALS.items():
        runs = _runs(name, "balanced", _ALL, ("scheduler.paper.order", "rotating"))
        for algorithm, title in _ALGORITHMS.items():
            added = runs[algorithm]["outage"] - runs["paper"]["outage"]
            against = "" if algorithm == "paper" else mean(100 * added)
            yield f"| {terminals}, {title} | {_service(runs[algorithm])} | {against} |"


TABLES = {"interference": interference, "rules": rules, "baselines": baselines}


@functools.cache
def _runs(name: str, rule: str, *settings: tuple[str, object]) -> dict[str, pd.DataFrame]:
    """Return each algorithm's metrics by seed. The runs are single, since a study counts no satellites."""
    keys = {**SAMPLED, "orbit.handover": rule, **dict(settings)}
    rows = []
    for seed in range(1, _STARTS[name] + 1):
        results = sim.run(sim.load(_SCENARIOS / f"{name}.toml", {**keys, "seed": seed}))
        shared = {
            "seed": seed,
            "satellites": results.cycles["satellites"].mean(),
            "handovers_per_s": results.summary["handovers"] / results.scenario.time.duration_s,
        }
        for algorithm, metrics in results.summary["algorithms"].items():
            rows.append({"algorithm": algorithm, **shared, **metrics})
    table = pd.DataFrame(rows).set_index("seed")
    return {str(algorithm): own.drop(columns="algorithm") for algorithm, own in table.groupby("algorithm")}


def _service(runs: pd.DataFrame) -> str:
    outage = mean(100 * runs["outage"])
    return f"{outage} | {mean(100 * runs['loss_ratio'])} | {mean(runs['mean_power_w'], 0)}"


def mean(values: "pd.Series[float]", decimals: int = 1) -> str:
    """Return the mean with the half-width of its 95 % interval, by Student's t."""
    width = stats.t.ppf(0.975, len(values) - 1) * values.std() / math.sqrt(len(values))
    return f"{values.mean():z,.{decimals}f} ± {width:,.{decimals}f}".replace("-", "−")
