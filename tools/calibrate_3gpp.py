"""Rerun the 15 calibration cases of 3GPP TR 38.821, and rewrite their part of docs/validation.md."""

import argparse
import os
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PAGE = ROOT / "docs" / "validation.md"
PICTURE = ROOT / "docs" / "images" / "calibration.png"
DROPS = 20


def main() -> int:
    """Run the command, and return 1 if any percentile is further from 3GPP's than the tolerance."""
    argparse.ArgumentParser(description=__doc__).parse_args()
    sys.path.insert(0, str(ROOT))
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from sim.views.report.style import styled
    from tools.calibration import page
    from tools.calibration.cases import CASES
    from tools.calibration.drops import TOLERANCE_DB, differences_db, measure
    from tools.pages import replace_part

    found = {}
    met = True
    for number, case in CASES.items():
        found[number] = measure(case, DROPS)
        largest_db = abs(differences_db(case, found[number])).max()
        met &= largest_db <= TOLERANCE_DB
        print(f"Case {number}: the largest difference is {largest_db:.2f} dB", flush=True)
    replace_part(PAGE, "calibration", page.table(found))
    with styled():
        page.distributions(found).savefig(PICTURE, dpi=150)
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
