"""What the cases share: a row of the table, and a whole process under the stopwatch."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[2]
TOKYO = ROOT / "scenarios" / "tokyo_pass.toml"


class Row(NamedTuple):
    case: str
    measured: str
    target: str = ""
    met: bool = True


class Cost(NamedTuple):
    wall_s: float
    peak_mb: float  # of the largest single process
    output: str


def process(*arguments: object, environment: Mapping[str, str] | None = None) -> Cost:
    """Run Python with these arguments, from the checkout."""
    with tempfile.TemporaryFile("w+", encoding="utf-8") as output:
        started_s = time.perf_counter()
        child = subprocess.Popen(
            [sys.executable, *map(str, arguments)],
            cwd=ROOT,
            env={**os.environ, **(environment or {})},
            stdout=output,
            stderr=output,
        )
        _, status, usage = os.wait4(child.pid, 0)
        wall_s = time.perf_counter() - started_s
        child.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        if child.returncode:
            raise RuntimeError(f"{arguments} ended with {child.returncode}:\n{output.read()}")
        return Cost(
            wall_s, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024), output.read()
        )


def settings(overrides: Mapping[str, object]) -> list[str]:
    return [f"--set={key}={value}" for key, value in overrides.items()]
