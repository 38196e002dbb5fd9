"""What the cases share: a row of the table, and a whole process under the stopwatch."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from tools import ROOT

TOKYO = ROOT / "scenarios" / "tokyo_pass.toml"


class Row(NamedTuple):
    """One line of the benchmark's table: a case, its measurement, and whether that meets its target."""

    case: str
    measured: str
    target: str = ""
    met: bool = True
    cells: tuple[str, ...] = ()  # for the page, if its section has `COLUMNS`; with none, it is only printed


class Cost(NamedTuple):
    """The time and the memory that a process took, and what it printed."""

    wall_s: float
    peak_mb: float  # of the largest single process
    output: str


def process(*arguments: object, environment: Mapping[str, str] | None = None, live: bool = False) -> Cost:
    """Run Python with these arguments from this checkout, and return the cost. `live` gives it a terminal."""
    done = subprocess.run(
        [sys.executable, Path(__file__).with_name("stopwatch.py"), str(live), *map(str, arguments)],
        cwd=ROOT,
        env={**os.environ, **(environment or {})},
        capture_output=True,
        encoding="utf-8",
    )
    status, wall_s, peak_mb, output = json.loads(done.stdout)
    if status:
        raise RuntimeError(f"{arguments} ended with {status}:\n{output}")
    return Cost(wall_s, peak_mb, output)


def children_cpu_s() -> float:
    """Return the CPU time of all the processes that this one has waited for."""
    times = os.times()
    return times.children_user + times.children_system


def run_pass(
    overrides: Mapping[str, object],
    *flags: str,
    environment: Mapping[str, str] | None = None,
    live: bool = False,
) -> tuple[Cost, dict[str, Any]]:
    """Run the Tokyo pass as a whole process with no report, and return its cost and its summary."""
    with tempfile.TemporaryDirectory() as out:
        arguments = ("-m", "sim", TOKYO, "--no-report", "--out", out, *settings(overrides), *flags)
        cost = process(*arguments, environment=environment, live=live)
        return cost, json.loads(Path(out, "summary.json").read_bytes())


def settings(overrides: Mapping[str, object]) -> list[str]:
    """Return the overrides as --set arguments."""
    return [f"--set={key}={value}" for key, value in overrides.items()]
