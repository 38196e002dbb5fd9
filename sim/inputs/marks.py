"""Decimal marks and thousands marks: what 1,234 or 1.234 means, judged by the numbers around it."""

import re
from collections.abc import Sequence

from sim.inputs.text import parse_number, quoted

_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(?:[, '’]\d{3})+(?:\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(?:[. '’]\d{3})+(?:,\d*)?"),
}
_PROOFS = {  # a whole cell that only one decimal mark explains
    mark: re.compile(
        rf"^(?!{_EITHER.pattern}$)[-+−]?"
        rf"(?:[\d{other} '’]*[{mark}]\d+(?:[eE][-+]?\d+)?|\d{{1,3}}(?:[{other}]\d{{3}}){{2,}})$",
        re.MULTILINE,
    )
    for mark, other in (".,", ",.")
}


def decimal_mark(cells: Sequence[str]) -> str | None:
    """Return the decimal mark that `cells` prove, or None if they prove neither or both."""
    text = "\n".join(cells)
    if "," not in text and "." not in text:
        return None
    proven = [mark for mark, proof in _PROOFS.items() if proof.search(text)]
    return proven[0] if len(proven) == 1 else None


def parse_cell(cell: str, column_mark: str | None, table_mark: str | None) -> float:
    """Return the number in a cell, given the decimal marks of its column and of the whole table."""
    if either := _EITHER.fullmatch(cell):
        if either[1] == (column_mark or table_mark or "."):
            return float(cell.replace(",", "."))
        if column_mark or table_mark == ".":
            return float(cell.replace(either[1], ""))
        raise ValueError(f"{quoted(cell)} is ambiguous: its {either[1]!r} may mark decimals or thousands")
    for mark, grouped in _GROUPED.items():
        if grouped.fullmatch(cell):
            return parse_number(re.sub(rf"[^-\d{mark}]", "", cell).replace(",", "."))
    return parse_number(cell)
