"""The question and the answers of a study that sizes, in words, for the terminal and the report."""

from collections.abc import Iterator

import pandas as pd

from sim.scenario.size import Size
from sim.study.verdicts import Row, Verdict, faults, judge

ALL_COVERED = 0.9995  # and above, it is written as 100 %


def question(size: Size) -> str:
    """Return what is searched, as a phrase."""
    return f"the {_extreme(size)} {size.key} {_range(size)} that keeps {_targets(size)}"


def answers(size: Size, study: pd.DataFrame) -> Iterator[str]:
    """Yield a sentence for each point of the sweep and algorithm, from the table of a finished study."""
    swept = list(study.columns[: list(study.columns).index(size.key)])
    for _, group in study.groupby([*swept, "algorithm"], sort=False):
        rows = group.to_dict("records")
        settings = [f"{key} = {_text(rows[0][key])}" for key in swept]
        where = f" at {', '.join(settings)}" if settings else ""
        verdict = judge(size, rows)
        yield f"With {rows[0]['algorithm']}{where}, {_answer(size, verdict)}.{_uncovered(size, verdict)}"


def _uncovered(size: Size, verdict: Verdict) -> str:
    """Return a further sentence if the limit may be that of signalling or the sky, and not of capacity."""
    if verdict.failed and (share := verdict.failed.get("coverage_ratio", 1)) < ALL_COVERED:
        return f" At {_value(size, verdict.failed)}, only {100 * share:.1f} % of the cells are covered."
    return ""


def _answer(size: Size, verdict: Verdict) -> str:
    keeps = f"keeps {_targets(size)}"
    if verdict.failed is None:
        return f"every {size.key} that was tried {_range(size)} {keeps}, so widen the range to find the limit"
    failure = f"at {_value(size, verdict.failed)}, {' and '.join(faults(size, verdict.failed))}"
    if verdict.hardest is None:
        return f"no {size.key} that was tried {_range(size)} {keeps}: {failure}"
    irregular = f"is irregular: {failure}, yet {_value(size, verdict.hardest)}"
    if verdict.best is None:
        return f"{size.key} {irregular} {keeps}"
    best = _value(size, verdict.best)
    if verdict.status == "irregular":
        return f"{size.key} {keeps} as far as {best}, and then {irregular} holds again"
    found = f"the {_extreme(size)} {size.key} that {keeps} is {best}"
    if verdict.safe is None:
        return f"{found}, though no value does so with 95 % confidence"
    if verdict.safe is verdict.best:
        return f"{found}, with 95 % confidence"
    return f"{found}, or {_value(size, verdict.safe)} with 95 % confidence"


def _extreme(size: Size) -> str:
    return "most" if size.seeks_most else "least"


def _range(size: Size) -> str:
    return f"from {_text(size.low)} to {_text(size.high)}"


def _targets(size: Size) -> str:
    return " and ".join(map(str, size.targets))


def _value(size: Size, row: Row) -> str:
    return _text(row[size.key])


def _text(value: object) -> str:
    return f"{value:.10g}" if isinstance(value, float) else str(value)
