"""Compare the algorithms where bits can wait: the table and plot of docs/studies/waiting.md."""

import argparse
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.axes import Axes

import sim
from sim.views.report import style
from tools import ROOT
from tools.docs.pages import replace_part

_DOCS = ROOT / "docs"
_IN_TABLE = ("greedy", "max_queue", "max_weight", "frugal", "joint")
_RIVALS = ("greedy", "max_queue", "proportional_fair", "round_robin", "frugal", "joint")
_PRICES = (0, 0.3, 0.6, 1.2, 2.5, 5)
_CURVES = {"switched": ("max_weight", "-"), "shared": ("max_weight, shares = true", "--")}
_ELEVATION = "orbit.elevation_deg"


class Case(NamedTuple):
    """A bundled scenario with some keys changed."""

    title: str
    file: str
    keys: Mapping[str, Any]

    def run(self, algorithms: Sequence[str], keys: Mapping[str, Any] | None = None) -> sim.Results:
        """Return the results of these algorithms, with further keys."""
        scenario = sim.load(ROOT / "scenarios" / f"{self.file}.toml", {**self.keys, **(keys or {})})
        return sim.run(scenario, algorithms, report=False, jobs=1 if scenario.study else None)


def _standing(title: str, elevation_deg: float, deadline_ms: float, keys: Mapping[str, Any]) -> Case:
    fixed = {"orbit.kind": "fixed", _ELEVATION: elevation_deg, "traffic.deadline_ms": deadline_ms}
    return Case(title, "tokyo_pass", {**fixed, **keys})


_BRIEFLY = {"time.warmup_s": 0.5, "time.duration_s": 2}
CASES = {
    "bursty": Case("`bursty_hotspots.toml`, 3 s", "bursty_hotspots", {"time.duration_s": 3}),
    "capped": _standing(
        "55°, 60 users, a cap of 1, 50 ms",
        55,
        50,
        {"users.count": 60, "beams.max_lit": 1, "scheduler.greedy.order": "deadline"},
    ),
    "crowded": _standing(
        "40°, 100 users at 20 Mbit/s, `none`, 100 ms",
        40,
        100,
        {"users.count": 100, "traffic.demand_mbps": 20, "link.precoder": "none"},
    ),
    "light": _standing("55°, 100 ms", 55, 100, {}),
    "dishes": Case("`japan.toml` under `itu`, 2 s", "japan", {**_BRIEFLY, "atmosphere.model": "itu"}),
    "handsets": Case("`japan_handsets.toml`, 2 s", "japan_handsets", _BRIEFLY),
}


def table() -> None:
    """Write each algorithm's power and loss ratio in each case."""
    lines = list(_lines())
    replace_part(_DOCS / "studies" / "waiting.md", "waiting", lines)
    print(*lines, sep="\n")


def _lines() -> Iterator[str]:
    yield f"| Power, W; loss ratio, % | {' | '.join(f'`{name}`' for name in _IN_TABLE)} |"
    yield "|---|" + "--:|" * len(_IN_TABLE)
    for case in CASES.values():
        names = _IN_TABLE[:3] if case.file.startswith("japan") else _IN_TABLE  # the others pair all beams
        found = case.run(names).summary["algorithms"]
        cells = [
            f"{found[name]['mean_power_w']:,.0f}; {100 * found[name]['loss_ratio']:.2f}" for name in names
        ]
        yield f"| {' | '.join([case.title, *cells, *[''] * (len(_IN_TABLE) - len(names))])} |"


def plot() -> None:
    """Draw power against delay as the price varies, beside the other algorithms, at two elevations."""
    keys: dict[str, Any] = {"time.warmup_s": 0.2, "time.duration_s": 1, "study.realisations": 4}
    labels = []
    for curve in _CURVES:
        for place, price in enumerate(_PRICES):
            labels.append(f"max_weight as {curve}_{place}")
            keys[f"scheduler.{curve}_{place}"] = {"price": price, "shares": curve == "shared"}
    studies = {
        deg: CASES["light"].run([*_RIVALS, *labels], keys | {_ELEVATION: deg}).study for deg in (55, 20)
    }
    print(pd.concat(studies)[["algorithm", "power_w", "mean_delay_ms", "loss_ratio"]].to_string())
    with style.styled():
        figure, grid = style.panels(2, 3.2, 2, 2 * style.COLUMN_IN)
        for axes, (elevation_deg, rows) in zip(grid, studies.items(), strict=True):
            _draw(axes, rows.set_index("algorithm"))
            axes.set(title=f"At {elevation_deg:g}°", xlabel="Mean delay, ms", ylabel="Power, W", ylim=0)
        style.legend(figure, grid[0].get_legend_handles_labels()[0])
        figure.savefig(_DOCS / "images" / "price.png", dpi=160)


def _draw(axes: Axes, rows: pd.DataFrame) -> None:
    own = style.BUILT_IN["max_weight"]
    for curve, (title, line) in _CURVES.items():
        points = rows.loc[[f"{curve}_{place}" for place in range(len(_PRICES))]]
        axes.plot(
            points["mean_delay_ms"], points["power_w"], color=own.colour, ls=line, marker=".", label=title
        )
    switched = rows.loc[[f"switched_{place}" for place in range(len(_PRICES))], ["mean_delay_ms", "power_w"]]
    for price, point in zip(_PRICES, switched.to_numpy(), strict=True):
        axes.annotate(f"{price:g}", tuple(point), (5, 3), textcoords="offset points", color=own.colour)
    for name in _RIVALS:
        look = style.BUILT_IN[name]
        point = rows.loc[[name], ["mean_delay_ms", "power_w"]].to_numpy()[0]
        axes.plot(*point, color=look.colour, marker=look.marker, ms=6, mfc="none", ls="", label=name)


def main() -> None:
    """Run the command."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=("table", "plot"), help="unset: both")
    part = parser.parse_args().part
    if part != "plot":
        table()
    if part != "table":
        plot()


if __name__ == "__main__":
    main()
