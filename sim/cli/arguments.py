"""The command line's arguments."""

import argparse
import contextlib
import difflib
import math
import sys
from pathlib import Path

_OTHERS = {
    "check": "validate a scenario, and show its link budget and its size",
    "init": "write a bundled scenario here; with no name, list them",
    "passes": "list the coming passes over the site",
    "report": "draw the report again from saved results",
    "score": "score policies and algorithms on the learning benchmarks",
}


def parse(words: list[str]) -> tuple[str, argparse.Namespace]:
    """Return the command and its options. A run needs no command."""
    if words and words[0] in _OTHERS:
        return words[0], parser(words[0]).parse_args(words[1:])
    if words:
        _check_for_command(words)
    return "run", parser("run").parse_args(words or ["--help"])


def _check_for_command(words: list[str]) -> None:
    if words[0] == "run" and len(words) > 1:
        parser("run").error("a run needs no command; start with the scenario")
    if words[0].startswith("-") and _OTHERS.keys() & words[1:2]:
        parser("run").error(f"put {words[1]} before the options")
    close = difflib.get_close_matches(words[0], _OTHERS, cutoff=0.75)
    if close and not Path(words[0]).exists():
        parser("run").error(f"{words[0]} is neither a file nor a command; did you mean {close[0]}?")


def parser(command: str) -> argparse.ArgumentParser:
    """Return the parser of one command's options."""
    program = "beamhop" if Path(sys.argv[0]).stem == "beamhop" else "python -m sim"
    if command == "run":
        return _run_parser(program)
    own = argparse.ArgumentParser(f"{program} {command}", description=_OTHERS[command], allow_abbrev=False)
    if command == "init":
        own.add_argument("name", nargs="?", metavar="NAME")
    elif command == "report":
        own.add_argument("folder", type=Path, metavar="DIR")
    elif command == "score":
        _add_score(own)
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
        usage="%(prog)s SCENARIO.toml [options]\n       %(prog)s {check,init,passes,report,score} ...",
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


def _add_score(own: argparse.ArgumentParser) -> None:
    own.add_argument(
        "benchmarks",
        nargs="*",
        metavar="BENCHMARK",
        help="hopping, pass or constellation (default: all); add -v0 for the first version",
    )
    own.add_argument(
        "--algorithm",
        action="append",
        default=[],
        metavar="A[,B...]",
        help="names, FILE.py:function or module:function",
    )
    own.add_argument(
        "--policy",
        action="append",
        default=[],
        metavar="FILE.py:function",
        help="from observation to action; may repeat",
    )
    own.add_argument("--seeds", type=int, metavar="N", help="only the first N test seeds (default: all 10)")


def _positive(text: str) -> float:
    with contextlib.suppress(ValueError):
        if 0 < float(text) < math.inf:
            return float(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not a positive number")
