"""The memory of the report, as a run grows in users and in duration."""

import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path

import sim
from tools import ROOT
from tools.benchmarks.measuring import TOKYO, Row, process, settings

_MOST_MB = 700
_JAPAN = ROOT / "scenarios" / "japan.toml"
# The report's memory follows the size of the tables, so the cheapest algorithm will do.
_ONE_BEAM = {
    "orbit.kind": "fixed",
    "orbit.elevation_deg": 55,
    "beams.count": 1,
    "users.count": 500,
    "link.precoder": "none",
    "time.cycle_ms": 1000,
    "scheduler.algorithms": ["full"],
}
_COARSE = {"time.cycle_ms": 1000, "traffic.deadline_ms": 1000, "scheduler.algorithms": ["round_robin"]}


def many_snapshots() -> Iterator[Row]:
    """Yield the report's memory for half a million snapshots' rows, and for five million."""
    for cycles in (1000, 10_000):
        case = f"500 users in one beam, {cycles:,} cycles of 1 s"
        yield _row(case, TOKYO, {**_ONE_BEAM, "time.duration_s": cycles})


def japan() -> Iterator[Row]:
    """Yield the report's memory for Japan, and for ten times its users and its duration."""
    scenario = sim.load(_JAPAN)
    duration_s = scenario.time.duration_s or 0
    yield _row("Japan, in cycles of 1 s under `round_robin`", _JAPAN, _COARSE)
    yield _row("Ten times the users", _JAPAN, {**_COARSE, "users.count": 10 * scenario.users.count})
    yield _row("Ten times the duration", _JAPAN, {**_COARSE, "time.duration_s": 10 * duration_s})


def _row(case: str, scenario: Path, keys: Mapping[str, object]) -> Row:
    with tempfile.TemporaryDirectory() as out:
        process("-m", "sim", scenario, "--no-report", "--quiet", "--out", out, *settings(keys))
        peak_mb = process("-m", "sim", "report", out).peak_mb
    return Row(case, f"{peak_mb:.0f} MB", f"{_MOST_MB} MB", peak_mb < _MOST_MB)


cases = (many_snapshots, japan)
