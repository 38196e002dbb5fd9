"""What a caller's own list of algorithms does to the scenario's tables of their options."""

import functools
import inspect
import logging
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import ValidationError

from sim.scenario.checking import shown, tables
from sim.scenario.options import entry_name, split_label
from sim.scenario.schema import Origin

_log = logging.getLogger(__name__)
BUILT_IN_PACKAGE = "beamhop.algorithms"
_TABLES = dict(tables())


def unbound(algorithm: Any) -> tuple[Any, dict[str, Any]]:
    """Return what a `functools.partial` calls, and its keyword arguments. Anything else has none."""
    if type(algorithm) is not functools.partial:
        return algorithm, {}
    return (algorithm if algorithm.args else algorithm.func), algorithm.keywords


def drop_unused_options(scheduler: dict[str, Any], before: Any, origin: Origin) -> None:
    """Remove the options of each algorithm that was listed `before`, and is no longer."""
    now = scheduler.get("algorithms") or ["greedy"]
    if isinstance(before, list | tuple) and isinstance(now, list | tuple):
        kept = {_table_name(str(entry), origin) for entry in now}
        for name in {_table_name(str(entry), origin) for entry in before} - kept - {"algorithms"}:
            scheduler.pop(name, None)


def adopt_arguments(scheduler: dict[str, Any], sweep: dict[str, Any], origin: Origin) -> None:
    """Make the keyword arguments of each partial the scenario's keys, so that it says what was used."""
    entries = scheduler.get("algorithms")
    for entry in map(str, entries if isinstance(entries, list | tuple) else ()):
        name = _table_name(entry, origin)
        for word, value in unbound(origin.callables.get(entry))[1].items():
            table = scheduler[name] = scheduler.get(name) or {}
            if not isinstance(table, dict):
                break  # for the schema to refuse
            key = f"scheduler.{name}.{word}"
            plain = value.item() if isinstance(value, np.generic) else value
            is_key = _fits(name, word, plain)
            old = table.pop(word, None)
            if is_key:
                table[word] = plain
            message = "%s is given %s = %s, which replaces the scenario's %s; leave one of them out"
            if sweep.pop(key, None) is not None:
                _log.warning(message, name, word, _shown(plain), f"sweep of {key}")
            elif old not in (None, _default(name, word)) and not (is_key and old == plain):
                _log.warning(message, name, word, _shown(plain), f"{key} = {shown(old)}")


def unsaved_arguments(entries: tuple[str, ...], origin: Origin) -> Mapping[str, list[str]]:
    """Return the keyword arguments that no key can hold, by the name of their algorithm's table."""
    unsaved = {}
    for entry in entries:
        name = _table_name(entry, origin)
        arguments = unbound(origin.callables.get(entry))[1]
        unsaved[name] = [word for word, value in arguments.items() if not _fits(name, word, value)]
    return unsaved


def _table_name(entry: str, origin: Origin) -> str:
    """Return the name of an entry's options. A built-in class has that of its algorithm, unlike an object."""
    name = entry_name(entry)
    target = unbound(origin.callables.get(entry))[0]
    is_class = target is None or inspect.isclass(target)
    if entry.startswith(BUILT_IN_PACKAGE) and is_class and split_label(entry)[1] is None:
        return re.sub(r"\B([A-Z])", r"_\1", name).lower()
    return name


def _fits(name: str, word: str, value: Any) -> bool:
    """Return whether a scenario can hold this value of an algorithm's key."""
    value = value.item() if isinstance(value, np.generic) else value
    if type(value) not in (bool, int, float, str):
        return False
    try:
        if kind := _TABLES.get(f"scheduler.{name}"):
            kind.model_validate({word: value})
    except ValidationError:
        return False
    return True


def _default(name: str, word: str) -> Any:
    kind = _TABLES.get(f"scheduler.{name}")
    return getattr(kind(), word, None) if kind else None


def _shown(value: Any) -> str:
    return shown(value if isinstance(value, bool | int | float | str) else repr(value))
