"""Write the table of metrics in docs/results.md from their definitions."""

import sys
from collections.abc import Iterator
from pathlib import Path

from sim.results.metrics import METRICS

ROOT = Path(__file__).resolve().parents[1]
_SCOPES = {"all": "Every run", "study": "Studies", "bound": "`optimal`", "gap": "Runs with `optimal`"}


def lines() -> Iterator[str]:
    """Yield the lines of the table."""
    yield "| Metric | Meaning | Given for | Evolves | Weighed by |"
    yield "|---|---|---|---|---|"
    for metric in METRICS.values():
        evolves = "Yes" if metric.evolves else ""
        weight = " + ".join(f"`{name}`" for name in metric.pooled_by)
        yield f"| `{metric.name}` | {metric.meaning} | {_SCOPES[metric.scope]} | {evolves} | {weight} |"


if __name__ == "__main__":
    sys.path.insert(0, str(ROOT))
    from tools.pages import replace_part

    replace_part(ROOT / "docs" / "results.md", "metrics", lines())
