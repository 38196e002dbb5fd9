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
from sim.scenario.attachments import ALGORITHMS, METRICS, PAYLOAD_FILES, PLUGINS, Attachments
from sim.scenario.checking import checked
from sim.scenario.options import entry_name
from sim.scenario.rules import as_given, forget_filled_gain, in_force
from sim.scenario.schema import Origin, Scenario
from sim.scenario.sweep import points

LIMIT_MB = 1.0


def load(path: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Return the scenario in a file, with its keys checked and with the files that they name."""
    path = Path(path)
    if not os.path.exists(path) and path.stem in bundled.catalogue():  # noqa: PTH110 (never raises)
        raise InputError(
            f"there is no file {path}; write the bundled one with: python -m sim init {path.stem}"
        )
    return _build(parse(read_file(path, LIMIT_MB)), Origin(str(path)), overrides or {}, path.parent)


def load_saved(file: InputFile) -> Scenario:
    """Return the scenario of saved results. Only its payload's files are read, and no code is run."""
    attachments = Attachments(Origin(file.path), [f"{table}.file" for table in PAYLOAD_FILES])
    data = attachments.attach("", parse(file), [Path(file.path).parent])
    for copy in attachments.origin.files.values():
        copy.keep_quiet()
    return checked(data, dataclasses.replace(attachments.origin, attached=False))


def ready(scenario: Scenario | str | os.PathLike[str], algorithms: Sequence[Any] | None) -> Scenario:
    """Return the scenario checked and with its files, be it a path, built by hand or saved."""
    if not isinstance(scenario, Scenario):
        scenario = load(scenario)
    origin = scenario._origin
    overrides = {} if algorithms is None else {ALGORITHMS: algorithms}
    folder = None if origin.attached else Path(origin.label).parent
    return _build(as_given(scenario), origin, overrides, folder)


def to_toml(scenario: Scenario) -> str:
    """Return the scenario as a file, with its defaults filled in."""
    return tomli_w.dumps(in_force(scenario))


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


def _build(
    data: dict[str, Any], origin: Origin, overrides: Mapping[str, Any], folder: Path | None
) -> Scenario:
    """Return the checked scenario, with its overrides.

    `folder` is where the paths in `data` start. It is None when those files are attached already.
    """
    overrides = _by_dotted_key(overrides)
    if ALGORITHMS in overrides:
        _drop_unused_options(data, overrides[ALGORITHMS])
    attachments = Attachments(origin)
    here = Path()
    for key in overrides:  # first, so that a file which is overridden need not exist
        dotted.put(data, key, None)
    if folder is not None:
        data = attachments.attach("", data, [folder])
    for key, value in overrides.items():
        folders = [folder or here, here]
        if key in (ALGORITHMS, METRICS, *PLUGINS):  # code is looked for first where the user stands
            folders.reverse()
        dotted.put(data, key, attachments.attach(key, value, folders))
    study = data.get("study")
    if isinstance(study, dict) and isinstance(study.get("sweep"), dict):
        sweep = dotted.flatten(study["sweep"]).items()
        study["sweep"] = {key: values for key, values in sweep if values is not None and key not in overrides}
    scenario = checked(data, attachments.origin)
    if scenario.study:
        points(scenario)
    return scenario


def _by_dotted_key(overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Return the overrides by dotted key, so that a table changes only its own keys. A study stays whole."""
    flat: dict[str, Any] = {}
    for key, value in _plain(overrides).items():
        flat.update({key: value} if key in ("study", "study.sweep") else dotted.flatten({key: value}))
    return flat


def _drop_unused_options(data: dict[str, Any], algorithms: Any) -> None:
    """Remove the options of each algorithm that the override leaves out."""
    scheduler = data.get("scheduler")
    if isinstance(scheduler, dict) and isinstance(scheduler.get("algorithms"), list | tuple):
        for entry in map(str, scheduler["algorithms"]):
            name = entry_name(entry)
            if name not in str(algorithms):
                scheduler.pop(name, None)


def _plain(value: Any) -> Any:
    """Return the value with NumPy's numbers and arrays as Python's, which TOML can hold."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    return value
