"""Measure speed and memory, and print the tables that the docs show. Run it on an idle machine."""

import argparse
import importlib
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tools.benchmarks.measuring import Row

ROOT = Path(__file__).resolve().parents[1]
IN_THE_MANUAL = ("passes", "cycles", "slots", "scale", "region", "schedulers", "frugal", "joint")
SECTIONS = (*IN_THE_MANUAL, "features", "extremes", "reports", "elements", "studies", "learning", "proofs")
_HEADER = ("| Case | Measured | Target |", "|---|---|---|")


def main() -> int:
    """Run the command, and return 1 if a target is missed."""
    parser = argparse.ArgumentParser(description=__doc__)
    sys.path.insert(0, str(ROOT))
    from tools.benchmarks.side_by_side import COMPARISONS, CheckoutError, checkout
    from tools.docs.pages import page_with, replace_part

    parser.add_argument(
        "sections",
        nargs="*",
        metavar="SECTION",
        help=f"any of {', '.join(SECTIONS)}; with --against, any of {', '.join(COMPARISONS)}",
    )
    purpose = parser.add_mutually_exclusive_group()
    purpose.add_argument("--write", action="store_true", help="also put the tables in the docs")
    purpose.add_argument(
        "--against",
        metavar="OTHER",
        help="take turns with another checkout, a folder or a git revision, and compare the times",
    )
    options = parser.parse_args()
    known = SECTIONS if options.against is None else COMPARISONS
    if unknown := set(options.sections) - set(known):
        parser.error(f"there is no section {unknown.pop()}; choose from {', '.join(known)}")

    if options.against is not None:
        try:
            with checkout(options.against) as folder:
                compared = (row for name in options.sections or known for row in COMPARISONS[name](folder))
                rows = _show(f"against {options.against}", compared)
        except CheckoutError as error:
            parser.error(str(error))
        return 0 if all(row.met for row in rows) else 1

    met = True
    for section in options.sections or SECTIONS:
        module = importlib.import_module(f"tools.benchmarks.{section}")
        rows = _show(section, (row for case in module.cases for row in case()))
        met &= all(row.met for row in rows)
        if options.write and section in IN_THE_MANUAL:
            lines = _page_table(rows, getattr(module, "COLUMNS", ()))
            replace_part(page_with(section), section, lines)
    return 0 if met else 1


def _show(title: str, rows: Iterable["Row"]) -> list["Row"]:
    """Print a table as its rows are measured, and return them."""
    print(f"\n{title}\n", *_HEADER, sep="\n")
    shown = []
    for row in rows:
        print(_line(row), flush=True)
        shown.append(row)
    return shown


def _page_table(rows: list["Row"], columns: tuple[str, ...]) -> list[str]:
    """Return a table's lines for the docs, with one number a cell if its section has columns of its own."""
    if not columns:
        return ["| Case | Measured |", "|---|---|", *(f"| {row.case} | {row.measured} |" for row in rows)]
    table = [(row.case, *row.cells, *[""] * (len(columns) - len(row.cells))) for row in rows if row.cells]
    header, *lines = (f"| {' | '.join(cells)} |" for cells in [("Case", *columns), *table])
    return [header, "|---|" + "--:|" * len(columns), *lines]


def _line(row: "Row") -> str:
    return f"| {row.case} | {row.measured} | {row.target}{'' if row.met else ' (missed)'} |"


if __name__ == "__main__":
    sys.exit(main())
