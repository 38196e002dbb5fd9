"""A file the size of Starlink's. BEAMHOP_ELEMENTS may name a real one; otherwise one is made up."""

import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

from beamhop.orbit.elements import walker_shell
from beamhop.orbit.plan import DEFAULT_START
from tools.benchmarks.measuring import TOKYO, Row, process, run_pass, settings

_HEAD = (
    "OBJECT_NAME,NORAD_CAT_ID,EPOCH,MEAN_MOTION,ECCENTRICITY,INCLINATION,RA_OF_ASC_NODE,ARG_OF_PERICENTER,"
    "MEAN_ANOMALY,BSTAR\n"
)


def _made_up(path: Path) -> Path:
    rows = [
        f"{each.name},{number},{each.epoch:%Y-%m-%dT%H:%M:%S},{each.revolutions_per_day},0,"
        f"{each.inclination_deg},{each.node_deg},0,{each.anomaly_deg},0\n"
        for number, each in enumerate(walker_shell(10_634, 26, 1, 500, 53, DEFAULT_START), start=1)
    ]
    path.write_text(_HEAD + "".join(rows))
    return path


def an_hour_of_handovers() -> Iterator[Row]:
    """Yield, for each handover rule, the time and the memory that loading and planning take."""
    run_pass({"time.duration_s": 0.01})
    with tempfile.TemporaryDirectory() as folder:
        real = os.environ.get("BEAMHOP_ELEMENTS")
        file = Path(real).resolve() if real else _made_up(Path(folder, "elements.csv"))
        for rule in ("longest", "highest"):
            keys = {
                "orbit.kind": "elements",
                "orbit.file": file,
                "orbit.handover": rule,
                "time.duration_s": 3600,
            }
            cost = process("-m", "sim", "check", TOKYO, *settings(keys))
            case = f"Load {file.name if real else '10,634 made-up satellites'}, and plan an hour of `{rule}`"
            met = cost.wall_s < 15 and cost.peak_mb < 1000
            yield Row(case, f"{cost.wall_s:.1f} s, {cost.peak_mb:.0f} MB", "15 s, 1,000 MB", met)


cases = (an_hour_of_handovers,)
