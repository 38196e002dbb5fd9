"""The command line's entry point and its exit status. What the commands do is in commands.py."""

import codecs
import io
import os
import signal
import sys
from collections.abc import Sequence

from beamhop.errors import InputError
from sim.cli.arguments import parse
from sim.failures import abandon, explain, harmless, tell

_SIGNS = {"°": "d", "–": "-", "±": "~", "×": "x", "µ": "u"}  # one letter each, to keep tables aligned


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status.

    That is 0 when done, 2 on bad input, 130 when interrupted, and 1 on anything else.
    """
    command, options = parse(list(sys.argv[1:] if arguments is None else arguments))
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
        tell("interrupted")
        return 130
    except BrokenPipeError:  # the reader has gone, as `head` does
        abandon(sys.stdout)
        return 1
    except Exception as error:
        tell(f"error: {harmless(explain(error))}")
        return 2 if isinstance(error, InputError) else 1
    finally:
        signal.signal(signal.SIGTERM, before)


def _plain_signs(error: UnicodeError) -> tuple[str, int]:
    """Return an ASCII stand-in for a sign that the output's encoding lacks, and where to go on."""
    assert isinstance(error, UnicodeEncodeError)
    return _SIGNS.get(error.object[error.start], "?"), error.start + 1
