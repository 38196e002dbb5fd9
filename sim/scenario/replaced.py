"""Keys that stand in place of others.

A saved scenario has every default filled in. So a key that is replaced counts as not given while it has its
default, and is refused with any other value.
"""

from collections.abc import Iterator
from typing import Any

from sim.scenario.schema import Scenario

# Within each table: a key, and those that it replaces.
_REPLACES = {
    ("link", "eirp_density_dbw_mhz"): ("tx_power_w",),
    ("link", "g_over_t_db_k"): ("noise_figure_db", "temperature_k"),
    ("beams", "spacing_deg"): ("spacing_km",),
    ("beams", "file"): ("count", "spacing_km", "spacing_deg"),
    ("users", "per_beam"): ("count", "radius_km"),
}


def clashes(scenario: Scenario) -> Iterator[str]:
    """Yield a message for each key that is set beside the one that replaces it."""
    for name, new, old in _replaced(scenario):
        if not has_default(scenario, name, old):
            yield f"{name}.{new} replaces {name}.{old}; keep one of them"


def swept_in_vain(scenario: Scenario, swept: list[str]) -> Iterator[str]:
    """Yield a message for each swept key whose value would count as not given at this point."""
    for name, new, old in _replaced(scenario):
        if f"{name}.{old}" in swept:
            yield f"{name}.{new} replaces {name}.{old}; sweep that instead"
    if "antenna.gain_dbi" in swept and takes_pattern_gain(scenario):
        gain_dbi = scenario.antenna.gain_dbi
        yield f"a round pattern takes antenna.gain_dbi = {gain_dbi:g} as unset; sweep {gain_dbi + 0.001:g}"


def takes_pattern_gain(scenario: Scenario) -> bool:
    """Return whether the antenna's gain follows from its pattern."""
    return scenario.antenna.pattern != "panels" and has_default(scenario, "antenna", "gain_dbi")


def has_default(scenario: Scenario, name: str, key: str) -> bool:
    """Return whether a key of this table has its default."""
    table = getattr(scenario, name)
    return bool(getattr(table, key) == type(table).model_fields[key].default)


def in_force(scenario: Scenario) -> dict[str, Any]:
    """Return all keys with their defaults filled in, but for those that count as not given."""
    data = scenario.model_dump(exclude_none=True)
    for name, _, old in _replaced(scenario):
        if has_default(scenario, name, old):
            data[name].pop(old, None)
    sweeps_pattern = scenario.study is not None and "antenna.pattern" in scenario.study.sweep
    if takes_pattern_gain(scenario) or (sweeps_pattern and has_default(scenario, "antenna", "gain_dbi")):
        del data["antenna"]["gain_dbi"]
    return data


def as_given(scenario: Scenario) -> dict[str, Any]:
    """Return all keys, such that a copy still knows whether the antenna's gain was given."""
    data = scenario.model_dump(exclude_none=True)
    if "gain_dbi" not in scenario.antenna.model_fields_set:
        del data["antenna"]["gain_dbi"]
    return data


def _replaced(scenario: Scenario) -> Iterator[tuple[str, str, str]]:
    """Yield the table, the key that is set, and a key that it replaces."""
    for (name, new), olds in _REPLACES.items():
        if getattr(getattr(scenario, name), new) is not None:
            yield from ((name, new, old) for old in olds)
