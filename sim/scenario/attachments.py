"""Read the files that a scenario names, so that it can be saved, or sent to a worker, whole."""

import os
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from beamhop.errors import InputError
from sim import layout
from sim.inputs import cells, pattern, places, profile, trace, users
from sim.inputs.elements import catalogue
from sim.inputs.text import InputFile, read_file
from sim.scenario.dotted import SWEEP
from sim.scenario.options import split_label
from sim.scenario.schema import Origin

ALGORITHMS = "scheduler.algorithms"
METRICS = "results.metrics"
PLUGINS = ("link.precoder", "link.allocation", "orbit.handover")  # the keys that may name one function
PAYLOAD_FILES = ("beams", "antenna")  # the tables whose `file` says what the payload is
_LIMITS_MB = {
    "orbit.file": catalogue.LIMIT_MB,
    "beams.file": cells.LIMIT_MB,
    "antenna.file": pattern.LIMIT_MB,
    "users.file": users.LIMIT_MB,
    "users.places": places.LIMIT_MB,
    "traffic.file": trace.LIMIT_MB,
    "traffic.profile": profile.LIMIT_MB,
    **dict.fromkeys((ALGORITHMS, METRICS, *PLUGINS), 10),
}


@dataclass(frozen=True)
class Labelled:
    """An item of a dict of algorithms."""

    algorithm: Any
    label: Any


class Attachments:
    """A collector of the files and callables that a scenario names, for its `Origin`."""

    def __init__(self, origin: Origin, keys: Collection[str] = _LIMITS_MB) -> None:
        self._keys = keys  # the files of other keys are left unread
        self._label = origin.label
        self._files = dict(origin.files)
        self._known = origin.files  # which the keys of a copy may name again, though the originals are gone
        self._callables = dict(origin.callables)
        self._fresh: dict[str, Any] = {}  # the callables of the lists that have been attached here

    @property
    def origin(self) -> Origin:
        """The origin with all that has been attached."""
        return Origin(self._label, self._files, self._callables, attached=True)

    def attach(self, key: str, value: Any, folders: Sequence[Path]) -> Any:
        """Return `value` with each path replaced by its file's name, from the first folder that has it.

        Values of the wrong type pass through, for the schema to refuse.
        """
        if isinstance(value, dict):
            return {
                part: self.attach(f"{key}.{part}".lstrip("."), item, folders) for part, item in value.items()
            }
        if key.startswith(SWEEP) and isinstance(value, list | tuple):
            return [self.attach(key.removeprefix(SWEEP).strip('"'), item, folders) for item in value]
        if key not in self._keys:
            return value
        if key in (ALGORITHMS, METRICS):
            if isinstance(value, str):
                value = value.split(",")
            elif callable(value):
                value = [value]
            if not isinstance(value, list | tuple):
                return value
            entries = [self._plugin(key, entry, folders) for entry in value]
            self._fresh |= {text: own for text, own in self._callables.items() if text in entries}
            return entries
        if key in PLUGINS:
            return self._plugin(key, value, folders)
        if isinstance(value, str | os.PathLike) or type(value) in (int, float):
            return self._file(key, str(value), folders)
        return value

    def keep_only_those_in(self, data: dict[str, Any]) -> None:
        """Forget the files and callables that the keys no longer name."""
        texts = set(_texts(data))
        names = texts | {text.rpartition(":")[0] for text in texts}
        self._files = {name: file for name, file in self._files.items() if name in names}
        self._callables = {text: own for text, own in self._callables.items() if text in texts}

    def _plugin(self, key: str, entry: Any, folders: Sequence[Path]) -> Any:
        """Attach an algorithm, a precoder or a handover rule, and return its text in the scenario."""
        suffix = ""
        if isinstance(entry, Labelled):
            if not (isinstance(entry.label, str) and entry.label.isidentifier()):
                raise InputError(
                    f"{entry.label!r} cannot be a label; use letters, digits and _, with a letter first"
                )
            suffix = f" as {entry.label}"
            entry = entry.algorithm
            if isinstance(entry, str):
                entry = split_label(entry)[0] + suffix
        if callable(entry):
            target = getattr(entry, "func", entry)  # a functools.partial has no name of its own
            name = getattr(entry, "__name__", getattr(target, "__name__", type(target).__name__)).strip("<>")
            text = f"{getattr(target, '__module__', None) or '__main__'}:{name}{suffix}"
            taken = self._callables if key in PLUGINS else self._fresh
            while taken.get(text, entry) is not entry:
                text += "_"  # a sweep may have several of one name, such as lambda
            self._callables[text] = entry
            return text
        if not isinstance(entry, str):
            return entry
        path, _, name = entry.strip().rpartition(":")  # a label stays with the name
        return f"{self._file(key, path, folders)}:{name}" if path.endswith(".py") else entry.strip()

    def _file(self, key: str, given: str, folders: Sequence[Path]) -> str:
        paths = [folder / os.path.expanduser(given) for folder in folders]  # noqa: PTH111 (never raises)
        path = next((path for path in paths if os.path.exists(path)), paths[0])  # noqa: PTH110 (likewise)
        if given in self._known and not os.path.exists(path):  # noqa: PTH110 (likewise)
            return given
        try:
            file = read_file(path, _LIMITS_MB[key])
        except InputError as error:
            raise InputError(f"{self._label}: {key}: {error}") from None
        name = self._free_name(path.name, file)
        self._files.setdefault(name, file)
        return name

    def _free_name(self, wanted: str, file: InputFile) -> str:
        """Return a name for the file's copy that neither a result nor another file has."""
        name = wanted
        copy = 1
        while name.lower() in layout.NAMES or any(
            other.lower() == name.lower() and held.data != file.data for other, held in self._files.items()
        ):
            copy += 1
            name = f"{copy}-{wanted}"
        return name


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item)
