"""A scenario from a file, with overrides, and back to a file."""

import dataclasses
import os
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from beamhop.errors import InputError
from sim.inputs.text import InputFile, read_file
from sim.scenario import bundled, dotted
from sim.scenario.arguments import adopt_arguments, drop_unused_options, unsaved_arguments
from sim.scenario.attachments import ALGORITHMS, METRICS, PAYLOAD_FILES, PLUGINS, Attachments, Labelled
from sim.scenario.checking import checked, shown
from sim.scenario.rules import as_given, forget_filled_gain, in_force
from sim.scenario.schema import Origin, Scenario
from sim.scenario.sweep import points

LIMIT_MB = 1.0
_LONGEST_NAME = 200
_WHOLE = ("study", "study.sweep", ALGORITHMS)  # a dict for one of these is its value


def load(path: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Return the scenario in a file, with its keys checked and with the files that they name."""
    path = Path(path)
    if not os.path.exists(path) and path.stem in bundled.catalogue():  # noqa: PTH110 (never raises)
        raise InputError(
            f"there is no file {path}; write the bundled one with: python -m sim init {path.stem}"
        )
    return _build(parse(read_file(path, LIMIT_MB)), Origin(str(path)), overrides or {})


def load_saved(file: InputFile) -> Scenario:
    """Return the scenario of saved results. Only its payload's files are read, and no code is run."""
    attachments = Attachments(Origin(file.path), [f"{table}.file" for table in PAYLOAD_FILES])
    data = attachments.attach("", parse(file), [Path(file.path).parent])
    for copy in attachments.origin.files.values():
        copy.keep_quiet()
    return checked(data, dataclasses.replace(attachments.origin, attached=False))


def changed(scenario: Scenario, overrides: Mapping[str, Any] | None) -> Scenario:
    """Return a checked copy with the overrides. It keeps the files that the scenario has read."""
    return _build(as_given(scenario), scenario._origin, overrides or {})


def ready(
    scenario: Scenario | str | os.PathLike[str], algorithms: Sequence[Any] | Mapping[str, Any] | None
) -> Scenario:
    """Return the scenario checked and with its files, be it a path, built by hand or saved."""
    if not isinstance(scenario, Scenario):
        scenario = load(scenario)
    return changed(scenario, {} if algorithms is None else {ALGORITHMS: algorithms})


def to_toml(scenario: Scenario) -> str:
    """Return the scenario as a file, with its defaults filled in."""
    data = in_force(scenario)
    for name, words in unsaved_arguments(scenario.scheduler.algorithms, scenario._origin).items():
        for word in words:
            data["scheduler"].get(name, {}).pop(word, None)
    for key, value in dotted.flatten(data).items():
        try:
            tomli_w.dumps({"value": value})
        except TypeError:
            remedy = (
                "write the default out" if key.startswith(dotted.SWEEP) else "pass it with functools.partial"
            )
            raise InputError(
                f"{key} = {shown(value)} cannot be saved, as a scenario holds only numbers, text and "
                f"lists; {remedy}"
            ) from None
    return tomli_w.dumps(data)


def parse(file: InputFile) -> dict[str, Any]:
    """Return the tables of a TOML file, or raise an error that names the line."""
    text = file.text()
    try:
        data = tomllib.loads(text)
    except RecursionError:
        raise file.error("its brackets nest too deeply; a scenario needs two levels at most") from None
    except ValueError as error:
        cause, _, place = str(error).partition(" (at ")
        last_line = text.rstrip().count("\n") + 1
        line = int(place.split()[1].rstrip(",")) if place.startswith("line") else last_line
        found = text.split("\n")[line - 1].strip()[:60]
        remedy = 'write key = value, with text in "straight quotes", a decimal point, and each key once'
        if "\\" in found:
            remedy = "write a path with / or in 'single quotes'"
        raise file.error(f"{found!r} is not TOML ({cause.lower()}); {remedy}", line) from None
    forget_filled_gain(data)
    return data


def _build(data: dict[str, Any], origin: Origin, overrides: Mapping[str, Any]) -> Scenario:
    """Return the checked scenario, with its overrides. Paths start beside the origin's file."""
    overrides = _by_dotted_key(overrides)
    attachments = Attachments(origin)
    file = Path(origin.label)
    listed = _table(data, "scheduler").get("algorithms")
    for key in overrides:  # first, so that a file which is overridden need not exist
        dotted.put(data, key, None)
    if not origin.attached:
        data = attachments.attach("", data, [file.parent])
    if ALGORITHMS in overrides:  # code is looked for first where the user stands
        entries = attachments.attach(ALGORITHMS, overrides[ALGORITHMS], [Path(), file.parent])
        dotted.put(data, ALGORITHMS, entries)
        drop_unused_options(data["scheduler"], listed, attachments.origin)
    for key, value in overrides.items():
        folders = [Path(), file.parent] if key in (METRICS, *PLUGINS) else [file.parent, Path()]
        if key != ALGORITHMS:
            dotted.put(data, key, attachments.attach(key, value, folders))
    if data.get("name") is None:
        data["name"] = file.stem.encode(errors="replace").decode()[:_LONGEST_NAME]
    study = _table(data, "study")
    if isinstance(study.get("sweep"), dict):
        sweep = dotted.flatten(study["sweep"]).items()
        study["sweep"] = {key: values for key, values in sweep if values is not None and key not in overrides}
    size = _table(study, "size")
    is_resized = any(key == "study" or key.startswith("study.size") for key in overrides)
    if not is_resized and any(key in (size.get("most"), size.get("least")) for key in overrides):
        del study["size"]  # a key that is set is searched no longer, as it is swept no longer
    attachments.keep_only_those_in(data)
    adopt_arguments(_table(data, "scheduler"), _table(study, "sweep"), attachments.origin)
    scenario = checked(data, attachments.origin)
    if scenario.study:
        points(scenario)
    return scenario


def _by_dotted_key(overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Return the overrides by dotted key, so that a table changes only its own keys. A study stays whole."""
    flat = dotted.flatten(_plain(overrides), whole=_WHOLE)
    if isinstance(flat.get(ALGORITHMS), dict):
        flat[ALGORITHMS] = [Labelled(algorithm, label) for label, algorithm in flat[ALGORITHMS].items()]
    return flat


def _table(data: dict[str, Any], name: str) -> dict[str, Any]:
    """Return a table, or an empty one if it is missing or is for the schema to refuse."""
    table = data.get(name)
    return table if isinstance(table, dict) else {}


def _plain(value: Any) -> Any:
    """Return the value with NumPy's numbers and arrays as Python's, which TOML can hold."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    return value
