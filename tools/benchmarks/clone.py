"""The README's two commands in a fresh clone of the last commit, side by side with the first release."""

import os
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path

from tools.benchmarks.checkouts import checkout
from tools.benchmarks.measuring import Row
from tools.benchmarks.release import COLUMNS, sped_up
from tools.benchmarks.side_by_side import RELEASE, in_turn

__all__ = ["COLUMNS", "cases"]

_ONE_CYCLE = ("scenarios/tokyo_pass.toml", "--set=time.duration_s=0.01", "--no-report")


def _wall_s(folder: Path, *command: str) -> float:
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    environment["BEAMHOP_CACHE"] = str(folder / ".cache")
    started_s = time.perf_counter()
    subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True)
    return time.perf_counter() - started_s


def to_the_first_cycle() -> Iterator[Row]:
    """Yield the time to install the libraries, compile the kernels and run one cycle."""

    def wall_s(revision: str) -> float:
        with checkout(revision) as folder:
            return _wall_s(folder, "tools/run.sh", *_ONE_CYCLE)

    pairs = in_turn(lambda: wall_s("HEAD"), lambda: wall_s(RELEASE), 2)
    yield sped_up("From a fresh clone to the first cycle, s", pairs, 2, digits=0)


def the_tests() -> Iterator[Row]:
    """Yield the time of the test command, with the libraries installed and nothing compiled."""

    def wall_s(revision: str) -> float:
        with checkout(revision) as folder:
            _wall_s(folder, "tools/test.sh", "--version")
            return _wall_s(folder, "tools/test.sh")

    pairs = in_turn(lambda: wall_s("HEAD"), lambda: wall_s(RELEASE), 1)
    yield sped_up("The test command, s", pairs, 1 / 1.5, digits=0)


cases = (to_the_first_cycle, the_tests)
