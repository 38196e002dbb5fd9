"""The claims beside our figures, in Markdown."""

import math
from collections import Counter
from collections.abc import Sequence

from tools.replication.agreement import Estimate
from tools.replication.claims import Claim
from tools.replication.evidence import Evidence

_MOST_DECIMALS = 3


def lines(claims: Sequence[Claim], found: dict[str, Evidence]) -> list[str]:
    """The first sums them up. `found` is by precoder."""
    rows, verdicts = [], Counter[str]()
    for claim in claims:
        ours = {precoder: Estimate.of(claim.measure(own)) for precoder, own in found.items()}
        agreeing = [precoder for precoder, estimate in ours.items() if claim.said.agrees(estimate)]
        verdict = "both" if len(agreeing) == len(ours) else f"`{agreeing[0]}`" if agreeing else "neither"
        verdicts[verdict] += 1
        low, high = sorted(estimate.mean for estimate in ours.values())
        between = (
            ": it lies between" if not agreeing and low < claim.said.low <= claim.said.high < high else ""
        )
        why = "" if verdict == "both" else f"[{claim.why_not}](#{claim.why_not.lower().replace(' ', '-')})"
        cells = [str(claim.figure), claim.quantity, claim.said.words, *map(shown, ours.values())]
        rows.append(row([*cells, verdict + between, why]))
    heads = [f"`{precoder}`" for precoder in found]
    only = ", ".join(f"{verdicts[head]} only with {head}" for head in heads)
    return [
        f"Of {len(claims)} statements, {verdicts['both']} agree with both readings, {only}, "
        f"and {verdicts['neither']} with neither.",
        "",
        row(["Figure", "Quantity", "Paper", *heads, "Agrees with", "Why not"]),
        "|---|---|--:|--:|--:|---|---|",
        *rows,
    ]


def shown(estimate: Estimate) -> str:
    """Return the estimate as text, to the first digit of its error."""
    mean, width = estimate
    decimals = min(max(-math.floor(math.log10(width)), 0), _MOST_DECIMALS) if width > 1e-9 else 1
    return f"{mean:z.{decimals}f} ± {width:.{decimals}f}".replace("-", "−")


def row(cells: list[str]) -> str:
    """Return one row of a table in Markdown."""
    return f"| {' | '.join(cells)} |"
