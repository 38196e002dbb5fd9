"""Write the keys of docs/scenario.md and the metrics of docs/results.md from their definitions."""

import argparse
import json
from collections.abc import Iterator
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from sim.results.metrics import METRICS
from sim.scenario.checking import tables
from sim.scenario.keys import condition
from tools import ROOT
from tools.docs.pages import replace_part

_BOUNDS = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}
_SCOPES = {"all": "", "study": "Studies", "bound": "`optimal`", "gap": "Runs with `optimal`"}


def keys() -> Iterator[str]:
    """Yield the lines of the reference, with a heading and a table of keys for each table of the schema."""
    for name, table in tables():
        if name == "users.hotspots":
            heading = f"`[[{name}]]`"
        elif name:
            heading = f"`[{name}]`"
        else:
            heading = "At the top"
        yield from (f"## {heading}", "")
        if name and table.__doc__:
            yield from (table.__doc__, "")
        yield from ("| Key | Default | Allowed | Meaning |", "|---|---|---|---|")
        for key, field in table.model_fields.items():
            if field.description:
                default = "" if field.default in (None, {}) else _shown(field.default)
                yield f"| `{key}` | {default} | {_allowed(field)} | {_meaning(field)} |"
        yield ""


def _shown(value: Any) -> str:
    return f"`{json.dumps(value)}`"


def _allowed(field: FieldInfo) -> str:
    if get_origin(field.annotation) is Literal:
        return ", ".join(f"`{choice}`" for choice in get_args(field.annotation))
    limits = {name: getattr(item, name) for item in field.metadata for name in _BOUNDS if hasattr(item, name)}
    texts = {name: f"{value:,.10g}" if value < 1e15 else "2⁶³" for name, value in limits.items()}
    if texts.keys() == {"ge", "le"}:
        return "{ge} to {le}".format(**texts)
    return ", ".join(f"{_BOUNDS[name]} {text}" for name, text in texts.items())


def _meaning(field: FieldInfo) -> str:
    only = condition(field)
    if only is None:
        return str(field.description)
    chooser, choices = only
    return f"{field.description} *For {chooser}: {', '.join(choices)}.*"


def metrics() -> Iterator[str]:
    """Yield the lines of the table of metrics."""
    yield "| Metric | Meaning | Only for | Evolves | Weighed by |"
    yield "|---|---|---|---|---|"
    for metric in METRICS.values():
        evolves = "Yes" if metric.evolves else ""
        weight = " + ".join(f"`{name}`" for name in metric.pooled_by)
        yield f"| `{metric.name}` | {metric.meaning} | {_SCOPES[metric.scope]} | {evolves} | {weight} |"


def main() -> None:
    """Write both references."""
    argparse.ArgumentParser(description=__doc__).parse_args()
    replace_part(ROOT / "docs" / "scenario.md", "keys", keys())
    replace_part(ROOT / "docs" / "results.md", "metrics", metrics())


if __name__ == "__main__":
    main()
