"""What can go wrong in a run that has started, and how to say it."""

import contextlib
import json
import os
import shlex
import subprocess
import sys
import traceback
from typing import Any, TextIO

from beamhop.errors import InputError


class PluginError(Exception):
    """An algorithm or another plug-in raised the exception that is this one's cause."""


class PluginResultError(InputError):
    """An algorithm or another plug-in returned something that the model cannot use."""


class SaveError(OSError):
    """The disk refused a result."""


class FileBusyError(SaveError):
    """Another program holds a result open, which on Windows keeps it from being replaced or removed."""


class EngineError(RuntimeError):
    """A study's workers are gone for good."""


def explain(error: BaseException) -> str:
    """Return the text that tells the user of an error.

    A known cause is one line. An exception in the user's code is its own traceback, without our frames.
    """
    if isinstance(error, InputError | SaveError | EngineError):
        return str(error)
    cause = error.__cause__
    if isinstance(error, PluginError) and cause and cause.__traceback__:
        own_frames = cause.__traceback__.tb_next
        lines = traceback.format_exception(type(cause), cause, own_frames)
        return f"{error}\n{''.join(lines)}".rstrip()
    return "".join(traceback.format_exception(error)).rstrip()


def failed_realisations(summary: dict[str, Any]) -> str:
    """Return a message that lists a study's first failures with their seeds, and the very first in full."""
    lines = [
        f"{summary['realisations_failed']} of {summary['realisations_planned']} realisations failed; "
        "the others are kept"
    ]
    for failure in summary["failures"][:5]:
        point = "".join(
            f" --set {_quoted(f'{key}={json.dumps(value)}')}" for key, value in failure["at"].items()
        )
        lines.append(
            f"realisation {failure['realisation']}: to repeat it, add --set study={point} "
            f"--seed {failure['seed']}"
        )
    return "\n".join([*lines, summary["failures"][0]["error"]])


def _quoted(setting: str) -> str:
    """Return a setting as one word of a command.

    In cmd only double quotes group, and PowerShell drops those within a word.
    """
    if sys.platform != "win32" or shlex.quote(setting) == setting:
        return shlex.quote(setting)
    if "'" in setting or "\\" in setting:
        return subprocess.list2cmdline([setting])
    return '"' + setting.replace('"', "'") + '"'  # TOML takes text in either kind


def harmless(text: str) -> str:
    """Return the text without control characters, so that a name from a file cannot drive the terminal."""
    return "".join(letter if letter.isprintable() or letter == "\n" else " " for letter in text)


def tell(message: str, end: str = "\n") -> None:
    """Print on standard error. If its reader has gone, as `head` does, or its log is full, go on without."""
    try:
        print(message, end=end, file=sys.stderr, flush=True)
    except OSError:
        abandon(sys.stderr)


def abandon(stream: TextIO) -> None:
    """Send all that is left of a stream nowhere, so that neither a later write nor Python's exit fails."""
    with open(os.devnull, "wb") as nowhere, contextlib.suppress(OSError):  # noqa: PTH123 (it is no path)
        os.dup2(nowhere.fileno(), stream.fileno())
