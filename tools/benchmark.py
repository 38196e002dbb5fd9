"""Measure speed and memory, and print the tables that the docs show. Run it on an idle machine."""

import argparse
import importlib
import os
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SECTIONS = {  # and the page that has each one's table
    **dict.fromkeys(("cycles", "passes", "elements", "studies", "schedulers"), "performance.md"),
    "frugal": "algorithms.md",
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"any of {', '.join(SECTIONS)}")
    parser.add_argument("--write", action="store_true", help="also put the tables in the docs")
    options = parser.parse_args()
    if unknown := set(options.sections) - set(SECTIONS):
        parser.error(f"there is no section {unknown.pop()}")
    sys.path.insert(0, str(ROOT))
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command line does; NumPy gains by it
    from tools.pages import replace_part

    missed = 0
    for section in options.sections or SECTIONS:
        lines = ["| Case | Measured | Target |", "|---|---|---|"]
        print(f"\n{section}\n", *lines, sep="\n")
        for case in importlib.import_module(f"tools.benchmarks.{section}").cases:
            for row in case():
                missed += not row.met
                lines.append(
                    f"| {row.case} | {row.measured} | {row.target}{'' if row.met else ' (missed)'} |"
                )
                print(lines[-1], flush=True)
        if options.write:
            replace_part(ROOT / "docs" / SECTIONS[section], section, lines)
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
