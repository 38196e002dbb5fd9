"""The command line: its arguments and its exit status. What the commands do is in commands.py."""

import argparse
import codecs
import contextlib
import difflib
import io
import math
import os
import signal
import sys
from collections.abc import Sequence
from pathlib import Path

from beamhop.errors import InputError
from sim.failures import explain, harmless

_SIGNS = {"°": "d", "–": "-", "±": "~", "×": "x", "µ": "u"}  # one letter each, to keep tables aligned
_OTHERS = {
    "check": "validate a scenario, and show its link budget and its size",
    "init": "write a bundled scenario here; with no name, list them",
    "passes": "list the coming passes over the site",
    "report": "draw the report again from saved results",
}


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit with 0 when done, 2 on bad input, 130 when interrupted, and 1 on anything else."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    command = words.pop(0) if words and words[0] in _OTHERS else "run"
    if command == "run" and words:
        _check_for_command(words)
    options = parser(command).parse_args(words or (["--help"] if command == "run" else []))
    codecs.register_error("beamhop-plain", _plain_signs)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="beamhop-plain")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the matrices are tiny; idle threads only spin
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        from sim.cli import commands

        return commands.execute(command, options)
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:  # the reader has gone, as `head` does
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except Exception as error:
        print(f"error: {harmless(explain(error))}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    finally:
        signal.signal(signal.SIGTERM, before)


def _check_for_command(words: list[str]) -> None:
    if words[0] == "run" and len(words) > 1:
        parser("run").error("a run needs no command; start with the scenario")
    if words[0].startswith("-") and _OTHERS.keys() & words[1:2]:
        parser("run").error(f"put {words[1]} before the options")
    close = difflib.get_close_matches(words[0], _OTHERS, cutoff=0.75)
    if close and not Path(words[0]).exists():
        parser("run").error(f"{words[0]} is neither a file nor a command; did you mean {close[0]}?")


def _plain_signs(error: UnicodeError) -> tuple[str, int]:
    """For output in an encoding that lacks them."""
    assert isinstance(error, UnicodeEncodeError)
    return _SIGNS.get(error.object[error.start], "?"), error.start + 1


def parser(command: str) -> argparse.ArgumentParser:
    program = "beamhop" if Path(sys.argv[0]).stem == "beamhop" else "python -m sim"
    if command == "run":
        return _run_parser(program)
    own = argparse.ArgumentParser(f"{program} {command}", description=_OTHERS[command], allow_abbrev=False)
    if command == "init":
        own.add_argument("name", nargs="?", metavar="NAME")
    elif command == "report":
        own.add_argument("folder", type=Path, metavar="DIR")
    else:
        _add_scenario(own)
    if command == "passes":
        own.add_argument(
            "--hours", type=_positive, default=24.0, metavar="H", help="from orbit.start (default 24)"
        )
        own.add_argument("--json", action="store_true", help="print JSON instead of a table")
    return own


def _run_parser(program: str) -> argparse.ArgumentParser:
    run = argparse.ArgumentParser(
        program,
        usage="%(prog)s SCENARIO.toml [options]\n       %(prog)s {check,init,passes,report} ...",
        description="Simulate beam hopping on LEO satellites: a pass, or a study if the\n"
        "scenario has a [study] table.",
        epilog="other commands:\n" + "\n".join(f"  {name:8}{text}" for name, text in _OTHERS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    _add_scenario(run)
    run.add_argument("--out", type=Path, metavar="DIR", help="default: results/<file stem>-<time>")
    run.add_argument("--force", action="store_true", help="replace the results in --out")
    run.add_argument("--quiet", action="store_true", help="no live view and no progress lines")
    run.add_argument("--no-report", action="store_true", help="no figures and no report.html")
    run.add_argument("--speed", type=_positive, metavar="X", help="pace a pass at X times real time")
    studies = run.add_argument_group("studies")
    studies.add_argument("--jobs", type=int, metavar="N", help="local processes (default: one a core)")
    studies.add_argument("--cluster", metavar="ADDRESS", help="run on this Dask scheduler instead")
    studies.add_argument("--resume", action="store_true", help="carry on with the study in --out")
    return run


def _add_scenario(own: argparse.ArgumentParser) -> None:
    own.add_argument("scenario", type=Path, metavar="SCENARIO.toml")
    own.add_argument(
        "--algorithm", action="append", metavar="A[,B...]", help="names, FILE.py:function or module:function"
    )
    own.add_argument(
        "--set", action="append", default=[], metavar="KEY=VALUE", help="any scenario key, dotted; may repeat"
    )
    own.add_argument("--seed", type=int, metavar="N", help="the same as --set seed=N")


def _positive(text: str) -> float:
    with contextlib.suppress(ValueError):
        if 0 < float(text) < math.inf:
            return float(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not a positive number")
