"""Other versions of beamhop, and their cycles timed in turn with this one's."""

import contextlib
import io
import json
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

from tools.benchmarks.measuring import ROOT

Timer = Callable[[Mapping[str, object]], float]  # from a scenario's keys to the µs of CPU time in its run


class CheckoutError(Exception):
    """Another version cannot be had, or does not run."""


@contextlib.contextmanager
def checkout(name: str) -> Iterator[Path]:
    """Yield the folder `name`, or else a temporary one that holds the git revision `name`."""
    with tempfile.TemporaryDirectory(prefix="beamhop-") as spare:
        folder = Path(name).resolve()
        if not folder.is_dir():
            folder = Path(spare)
            _extract(name, folder)
        if not (folder / "sim" / "__init__.py").is_file():
            raise CheckoutError(f"{name} has no sim/ in it; give the root of a checkout of beamhop")
        yield folder


def _extract(revision: str, folder: Path) -> None:
    command = ["git", "archive", "--format=zip", "--end-of-options", revision]
    try:
        archive = subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        raise CheckoutError(
            f"{revision} is neither a folder nor a revision that git finds here; "
            "give the path of a checkout, or fetch the history"
        ) from None
    zipfile.ZipFile(io.BytesIO(archive)).extractall(folder)
    for script in folder.glob("tools/*.sh"):  # zipfile drops the modes
        script.chmod(0o755)


@contextlib.contextmanager
def timer(folder: Path) -> Iterator[Timer]:
    """Yield a function that times runs in a checkout, in a process that stays warm between calls."""
    command = [sys.executable, str(Path(__file__).with_name("cycle_timer.py"))]
    with subprocess.Popen(
        command, cwd=folder, stdin=subprocess.PIPE, stdout=subprocess.PIPE, encoding="utf-8"
    ) as child:

        def run_us(keys: Mapping[str, object]) -> float:
            assert child.stdin and child.stdout
            print(json.dumps(keys), file=child.stdin, flush=True)
            if not (answer := child.stdout.readline()):
                raise CheckoutError(f"the checkout in {folder} failed with the error above, on {keys}")
            return float(answer)

        yield run_us
