"""Run scenarios/how_many_users.toml, and rewrite its table and its plot in the manual."""

import argparse
from collections.abc import Iterator
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

import sim
from sim.views.report import style
from tools import ROOT
from tools.docs.pages import replace_part

_NAME = "how_many_users"
_ELEVATION = "orbit.elevation_deg"


def table(sizing: pd.DataFrame) -> Iterator[str]:
    """Yield a table with a row for each algorithm and a column for each elevation."""
    elevations = [f"{deg:g}°" for deg in sizing[_ELEVATION].unique()]
    yield f"| Users (safe); power | {' | '.join(elevations)} |"
    yield "|---|" + "--:|" * len(elevations)
    for algorithm, rows in sizing.groupby("algorithm", sort=False):
        cells = [
            f"{row['value']:.0f} ({row['safe_value']:.0f}); {row['power_w']:,.0f} W"
            for row in rows.to_dict("records")
        ]
        yield f"| `{algorithm}` | {' | '.join(cells)} |"


def plot(sizing: pd.DataFrame) -> Figure:
    """Return the users and their power against elevation. A bar reaches down to the safe number of users."""
    figure, (users, power) = style.panels(2, 2.7, 2, 2 * style.COLUMN_IN)
    looks = style.looks(sizing["algorithm"])
    for name, look in looks.items():
        rows = sizing[sizing["algorithm"] == name]
        below = rows["value"] - rows["safe_value"]
        for axes, column, bars in ((users, "value", [below, 0 * below]), (power, "power_w", None)):
            axes.errorbar(
                rows[_ELEVATION], rows[column], bars, color=look.colour, marker=look.marker, mfc="none"
            )
    for axes, label in ((users, "Users at 1 % loss"), (power, "Power with those users, W")):
        axes.set(xlabel="Elevation, °", xticks=sizing[_ELEVATION].unique(), ylabel=label)
        style.from_zero(axes)
    style.legend(figure, style.algorithm_keys(looks, markers=True))
    return figure


def main() -> None:
    """Run the study or open its results, and write the table and the plot."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, help="the number of worker processes")
    parser.add_argument("--results", type=Path, help="a folder with the scenario's results, to use instead")
    options = parser.parse_args()
    if options.results:
        sizing = sim.read(options.results).sizing
    else:
        sizing = sim.run(ROOT / "scenarios" / f"{_NAME}.toml", jobs=options.jobs, progress=True).sizing
    if set(sizing["status"]) != {"found"} or sizing["safe_value"].isna().any():
        raise SystemExit(f"some searches of {_NAME}.toml have no clear answer, so nothing is written")
    replace_part(ROOT / "docs" / "studies" / "how-many-users.md", _NAME, table(sizing))
    with style.styled():
        plot(sizing).savefig(ROOT / "docs" / "images" / f"{_NAME}.png", dpi=160)


if __name__ == "__main__":
    main()
