"""Rerun the paper's evaluation: draw its figures 12 to 18, and rewrite the tables of docs/replication.md."""

import argparse
import sys
import time
from pathlib import Path

from beamhop import InputError
from sim.views.report.style import rendered, styled
from tools import ROOT
from tools.docs.pages import replace_part
from tools.studies.replication import bounds, evidence, figures, hypotheses
from tools.studies.replication.claims import CLAIMS, table

PAGE = ROOT / "docs" / "replication.md"
_PICTURED = ("figure_14", "figure_17")  # on that page
_PICTURE_DPI = 130
_DROPS = 300  # for the bounds and the hypotheses
_QUICK_DROPS = 3


def main() -> int:
    """Run the replication with the command line's options, and return the exit status."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results/replication"), metavar="DIR")
    parser.add_argument("--quick", action="store_true", help="a smoke test, which leaves the docs alone")
    parser.add_argument("--jobs", type=int, metavar="N", help="local processes (default: one a core)")
    parser.add_argument("--resume", action="store_true", help="keep the work that is in --out")
    parser.add_argument("--differences", action="store_true", help="only the bounds and the hypotheses")
    options = parser.parse_args()

    try:
        if not options.differences:
            replicate(options.out, quick=options.quick, jobs=options.jobs, resume=options.resume)
        examine_differences(options.out, quick=options.quick)
    except InputError as error:
        parser.exit(2, f"error: {error}\n")
    except KeyboardInterrupt:
        parser.exit(130, "interrupted; carry on with --resume\n")
    return 0


def replicate(out: Path, *, quick: bool, jobs: int | None, resume: bool) -> None:
    """Run the paper's cases, and write the figures and the table to `out`.

    Unless `quick`, update the manual too.
    """
    started_s = time.monotonic()
    found = evidence.gather(out, quick=quick, jobs=jobs, resume=resume)
    with styled():
        for name, figure in figures.draw(found):
            for suffix, data in zip(("png", "pdf"), rendered(figure), strict=True):
                (out / f"{name}.{suffix}").write_bytes(data)
            if name in _PICTURED and not quick:
                figure.savefig(PAGE.with_suffix("") / f"{name}.png", dpi=_PICTURE_DPI)
    lines = table(CLAIMS, found)
    (out / "table.md").write_text("\n".join([*lines, ""]), "utf-8")
    if not quick:
        replace_part(PAGE, "claims", lines)
    print(f"{lines[0]}\nThe figures and table.md are in {out}, after {time.monotonic() - started_s:.0f} s.")


def examine_differences(out: Path, *, quick: bool) -> None:
    """Work out the bounds and the hypotheses, and print their tables and write them to `out`.

    Unless `quick`, update the manual too.
    """
    count = _QUICK_DROPS if quick else _DROPS
    out.mkdir(parents=True, exist_ok=True)
    for name, tabulate in (("bounds", bounds.lines), ("hypotheses", hypotheses.lines)):
        print(f"Working out the {name} on {count} drops", flush=True)
        lines = tabulate(count)
        text = "\n".join([*lines, ""])
        (out / f"{name}.md").write_text(text, "utf-8")
        if not quick:
            replace_part(PAGE, name, lines)
        print(text)


if __name__ == "__main__":
    sys.exit(main())
