"""The unit of a column, which may stand in its heading, in a row under the header, or in its cells."""

import re
from collections.abc import Mapping, Sequence

from sim.inputs.tables.sheet import heading_key
from sim.inputs.tables.table import Table
from sim.inputs.text import quoted

_WITH_A_UNIT = re.compile(r"(.*\d) *([°º]|[^\W\d]+(?:/[^\W\d]+)?)\.?")


class Quantity:
    """What a column measures: the `words` that head it, and the spellings of each of its `units`.

    The first unit is the one that is usual. `headings` adds whole headings, each with its unit.
    """

    def __init__(
        self,
        words: Sequence[str],
        units: Mapping[str, Sequence[str]],
        headings: Mapping[str, str] | None = None,
    ) -> None:
        self._names = list(units)
        self._units = {heading_key(each): unit for unit, others in units.items() for each in (unit, *others)}
        self._headings: dict[str, str] = {}
        for word in map(heading_key, words):
            for spelling, unit in self._units.items():
                self._headings |= {word + spelling: unit, f"{word}in{spelling}": unit}
            self._headings[word] = ""
        self._headings |= {heading_key(heading): unit for heading, unit in (headings or {}).items()}

    @property
    def aliases(self) -> tuple[str, ...]:
        """The headings of the column, as `heading_key` gives them, with the preferred first."""
        return tuple(self._headings)

    def unit(self, table: Table, column: str) -> str:
        """Return the unit that the heading or the row of units names, or else nothing."""
        heading = table.headings[column]
        key = heading_key(heading)
        # A reader may put a word before ours, as in "centre east (m)".
        unit = self._headings.get(max(filter(key.endswith, self._headings), key=len, default=""), "")
        if not (beneath := table.units.get(heading)):
            return unit
        named = self._named(beneath)
        if not named:
            cause = f"{quoted(heading)} cannot be read in {quoted(beneath)}"
            raise table.file.error(f"{cause}; give it in {' or '.join(self._names)}", table.header_line)
        if unit and named != unit:
            cause = f"the unit {quoted(beneath)} contradicts the heading {quoted(heading)}"
            raise table.file.error(f"{cause}; take the unit out of the heading", table.header_line)
        return named

    def split(self, table: Table, column: str) -> tuple[Table, str]:
        """Return the table with no units in the cells of `column`, and the one unit that it names, if any."""
        declared = unit = self.unit(table, column)
        cells = table.columns[column]
        distinct = dict.fromkeys(cells)
        if not re.search(r"[^-+\d.,eE]", "".join(distinct)):
            return table, unit
        numbers = {}
        for cell in distinct:
            if (match := _WITH_A_UNIT.fullmatch(cell)) and (own := self._named(match[2])):
                if unit and own != unit:
                    cause = f"{quoted(cell)} is not in {unit}, as the rest of {column} is"
                    raise table.error(
                        f"{cause}; use one unit for the column and its heading", cells.index(cell)
                    )
                unit = own
                numbers[cell] = match[1]
        if not declared and unit not in ("", self._names[0]):
            for cell in distinct:
                if cell not in numbers and re.fullmatch(r"[-+\d.,]*[1-9][\d.,]*", cell):
                    cause = f"{column} has no unit, though other rows have one"
                    raise table.error(f"{cause}; give it one too", cells.index(cell))
        return table.with_column(column, [numbers.get(cell, cell) for cell in cells]), unit

    def _named(self, spelling: str) -> str:
        return self._units.get(heading_key(re.sub("[°º]", "deg", spelling)), "")
