"""What every form of table is turned into: a header, and rows of text under it."""

import itertools
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from beamhop.errors import InputError, listed
from sim.inputs.text import InputFile, plain_text, quoted

Aliases = Mapping[str, Sequence[str]]  # a column's name: its other names, the preferred first
HEADER_WITHIN = 100  # lines that are not blank
_SETTINGS = re.compile(r" - .*\w='.*")  # which HFSS appends, as in dB(GainTotal) [] - Freq='30GHz'


class NoHeaderError(InputError):
    """No row of a file names the columns that are needed."""


class Row(NamedTuple):
    """The cells of a row, and the line on which it starts."""

    line: int  # 0 for a header that the file only implies
    cells: list[str]


class Sheet(NamedTuple):
    """A table as it stands in its file."""

    file: InputFile
    header: Row
    rows: Iterator[Row]  # those that are not empty
    delimiter: str = ""  # only text has one


@dataclass(frozen=True)
class Wanted:
    """The columns that a reader asks for. A header must have all those of one group in `needed`."""

    aliases: Aliases
    needed: Sequence[Sequence[str]]

    def positions(self, header: Sequence[str]) -> dict[str, int]:
        """Return where in `header` each column stands, for those that it has."""
        at = {heading_key(heading): position for position, heading in enumerate(header)}
        positions = {}
        for name, keys in self._keys.items():
            if found := [at[key] for key in keys if key in at]:
                positions[name] = found[0]
        return positions

    def is_header(self, cells: Sequence[str]) -> bool:
        """Return whether `cells` name all the columns that are needed."""
        found = self.positions(cells)
        return any(found.keys() >= set(group) for group in self.needed)

    def no_header(self, file: InputFile, candidates: Iterable[Row]) -> NoHeaderError:
        """Return the error for a file without a header, which shows the row that comes nearest to one."""
        wanted = ", or ".join(_in_words(group) for group in self.needed)
        nearest = max(
            candidates, key=lambda row: (len(self.positions(row.cells)), min(len(row.cells), 2)), default=None
        )
        if nearest is None:
            return NoHeaderError(
                f"{file.path}: the file is empty; it needs a header with {wanted}, and rows under it"
            )
        found = listed([quoted(cell) for cell in nearest.cells])
        remedy = "name the columns so if they are in those units"
        if file.item == "line" and len(nearest.cells) < 2:
            remedy += ", with commas, semicolons or tabs between them"
        holder = f"this {file.item}" if nearest.line else "the file"
        cause = f"no header has the columns {wanted}, and {holder} has {found}"
        return NoHeaderError(f"{file.where(nearest.line)}: {cause}; {remedy}")

    @cached_property
    def _keys(self) -> dict[str, list[str]]:
        return {
            name: list(filter(None, map(heading_key, itertools.chain([name], others))))
            for name, others in self.aliases.items()
        }


def heading_key(heading: str) -> str:
    """Return a heading without case, spaces or punctuation: `Latitude (deg)` is `latitude_deg`."""
    name = _SETTINGS.sub("", heading[:200])
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name).casefold()))


def cell_text(value: object) -> str:
    """Return a typed value as the text of a cell, with numbers in a form that has one reading only."""
    if value is None:
        return ""
    if isinstance(value, float):
        text = str(value).removesuffix(".0")
        return text + "0" if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text) else text
    text = str(value)
    return text if text.isascii() else plain_text(text)


def _in_words(columns: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(columns[:-1]), columns[-1]]))
