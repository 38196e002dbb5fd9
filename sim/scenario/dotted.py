"""Dotted keys, as `--set` and sweeps use them, on nested dicts."""

import re
import tomllib
from collections.abc import Collection
from typing import Any

from beamhop.errors import InputError

SWEEP = "study.sweep."


def put(data: dict[str, Any], key: str, value: Any) -> None:
    """Set a dotted key in nested dicts. A value of None brings the key's default back."""
    if key.startswith(SWEEP):  # the swept key keeps its own dots
        path = ["study", "sweep"]
        last = key.removeprefix(SWEEP).replace('"', "")
    else:
        *path, last = key.split(".")
    for depth, part in enumerate(path, 1):
        if data.get(part) is None:
            data[part] = {}
        data = data[part]
        if not isinstance(data, dict):
            raise InputError(
                f"{key} is not a key, since {'.'.join(path[:depth])} is not a table; set that itself"
            )
    data[last] = value


def flatten(data: dict[str, Any], prefix: str = "", whole: Collection[str] = ()) -> dict[str, Any]:
    """Return the values of nested dicts by their dotted keys. Those named in `whole` stay dicts."""
    flat = {}
    for key, value in data.items():
        is_table = isinstance(value, dict) and f"{prefix}{key}" not in whole
        if is_table and (value or not prefix.endswith("traffic.classes.")):  # a class needs no key to exist
            flat.update(flatten(value, f"{prefix}{key}.", whole))
        else:
            flat[prefix + key] = value
    return flat


def parse_setting(text: str) -> tuple[str, Any]:
    """Return the key and the value of KEY=VALUE.

    The value is TOML or a bare word, and no value at all gives None.
    """
    key, equals, value = (part.strip() for part in text.partition("="))
    if not (key and equals):
        raise InputError(f"--set {text} is not KEY=VALUE; write it as in --set users.count=100")
    try:
        return key, tomllib.loads(f"value = {value}")["value"] if value else None
    except (ValueError, RecursionError):
        if re.fullmatch(r"\[[^][]*\]", value):  # the shell has eaten the quotes of a list of words
            items = [item.strip() for item in value[1:-1].split(",")]
            return key, [parse_setting(f"{key}={item}")[1] for item in items if item]
        return key, value
