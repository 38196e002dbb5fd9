"""From nested dicts to a `Scenario`, or to an error that names the key, the value and the remedy."""

import difflib
import json
from collections.abc import Iterable, Iterator
from typing import Any, get_args

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from beamhop.errors import InputError
from sim.scenario.keys import KeyTable
from sim.scenario.options import LOOSE_TABLES
from sim.scenario.rules import broken_rules
from sim.scenario.schema import Origin, Scenario

_MOST_FAULTS = 10
_PLAINER = {
    "int_parsing": "should be a whole number",
    "int_type": "should be a whole number",
    "int_from_float": "should be a whole number",
    "float_parsing": "should be a number, without a unit",
    "float_type": "should be a number",
    "bool_parsing": "should be true or false",
    "bool_type": "should be true or false",
    "string_type": "should be text in quotes",
    "model_type": "should be a table of keys",
    "dict_type": "should be a table of keys",
    "tuple_type": "should be a list in square brackets",
    "list_type": "should be a list in square brackets",
    "missing": "is too short a list",
    "too_short": "should list at least {min_length}",
    "too_long": "should list at most {max_length}",
    "greater_than_equal": "is too small; use at least {ge:g}",
    "greater_than": "is too small; use more than {gt:g}",
    "less_than_equal": "is too large; use at most {le:.15g}",
    "less_than": "is too large; use less than {lt:g}",
    "literal_error": "is not a choice; use {expected}",
    "value_error": "{error}",
}


def checked(data: dict[str, Any], origin: Origin) -> Scenario:
    """Return the scenario that `data` describes, or raise an InputError that lists its faults."""
    try:
        scenario = Scenario.model_validate(data)
    except ValidationError as error:
        faults = [_explain(details) for details in error.errors()]
    else:
        scenario._origin = origin
        # A study's own keys need not stand alone: the rules apply at each point of its sweep.
        faults = list(_stray_scheduler_keys(scenario))
        if not scenario.study:
            faults += broken_rules(scenario)
    refuse(faults, origin)
    return scenario


def refuse(faults: list[str], origin: Origin) -> None:
    """Raise an InputError that lists a scenario's faults, if it has any."""
    if faults:
        raise InputError("\n".join(f"{origin.label}: {fault}" for fault in faults[:_MOST_FAULTS]))


def checked_options(kind: type[KeyTable], label: str, options: dict[str, Any]) -> dict[str, Any]:
    """Return the options of a built-in algorithm that runs under this name, with their defaults."""
    if unknown := options.keys() - kind.model_fields.keys():
        word = unknown.pop()
        raise InputError(f"scheduler.{label}.{word} is not a key; {suggestion(word, kind.model_fields)}")
    try:
        return kind.model_validate(options).model_dump()
    except ValidationError as error:
        raise InputError(f"scheduler.{label}.{_explain(error.errors()[0])}") from None


def tables(table: type[KeyTable] = Scenario, name: str = "") -> Iterator[tuple[str, type[KeyTable]]]:
    """Yield every table of the schema, with its dotted name."""
    yield name, table
    for key, field in table.model_fields.items():
        for inner in _tables_in(field.annotation):
            yield from tables(inner, f"{name}.{key}".lstrip("."))
    if name == "scheduler":
        yield from ((f"{name}.{key}", inner) for key, inner in LOOSE_TABLES.items())


def _tables_in(annotation: Any) -> list[type[KeyTable]]:
    if isinstance(annotation, type) and issubclass(annotation, KeyTable):
        return [annotation]
    return [table for part in get_args(annotation) for table in _tables_in(part)]


def suggestion(word: str, choices: Iterable[str]) -> str:
    """Return the remedy for a word that is not among the choices."""
    choices = list(choices)
    close = [choice for choice in choices if choice.startswith(f"{word}_")]
    close += difflib.get_close_matches(word.lower(), choices, n=1)
    return f"did you mean {close[0]}?" if close else f"use one of {', '.join(choices)}"


def shown(value: Any) -> str:
    """Return a value as the user would type it, cut short."""
    text = json.dumps(value, ensure_ascii=False, default=str)
    return text if len(text) <= 60 else text[:57] + "..."


def _explain(details: ErrorDetails) -> str:
    path = [part for part in details["loc"] if isinstance(part, str)]
    if details["type"] == "extra_forbidden":
        return _unknown(".".join(path[:-1]), path[-1])
    plain = _PLAINER.get(details["type"])
    cause = plain.format(**details.get("ctx", {})) if plain else details["msg"].split(" ", 1)[1]
    if path == ["site", "latitude_deg"] and details["type"].endswith("_than_equal"):
        cause = "is not between -90 and 90; latitude and longitude may be swapped"
    return f"{'.'.join(path)} = {shown(details['input'])} {cause}"


def _unknown(table: str, word: str) -> str:
    known = {name: list(kind.model_fields) for name, kind in tables()}
    keys = known.get(table) or known["traffic.classes"]  # whose tables have the names that the user gives
    prefix = f"{table}." if table else ""
    elsewhere = [f"{name}.{word}".lstrip(".") for name, others in known.items() if word in others]
    remedy = suggestion(word, keys).replace("mean ", f"mean {prefix}")
    if elsewhere and not remedy.startswith("did"):
        remedy = f"did you mean {' or '.join(elsewhere)}?"
    return f"{prefix}{word} is not a key; {remedy}"


def _stray_scheduler_keys(scenario: Scenario) -> Iterator[str]:
    for word, value in (scenario.scheduler.model_extra or {}).items():
        if not isinstance(value, dict):
            yield _unknown("scheduler", word)
