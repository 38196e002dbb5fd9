"""A traffic trace: the rate that each user offers, from each row's time until that user's next row."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from beamhop.arrays import Floats, Ints
from beamhop.errors import listed
from sim.inputs.tables.rates import (
    RATE_ALIASES,
    UNIT_ALIASES,
    read_rates_mbps,
    split_heading,
    warn_of_other_rates,
)
from sim.inputs.tables.sheet import NoHeaderError, heading_key
from sim.inputs.tables.table import Table, read_table
from sim.inputs.tables.units import Quantity
from sim.inputs.text import InputFile, parse_time, printable, quoted
from sim.inputs.users import NAME_ALIASES, Labels

LIMIT_MB = 150.0
MAX_ROWS = 5_000_000
_MAX_TIME_S = 1e9  # catches Unix time, with which the run would see no traffic
TIME = Quantity(
    ("time", "t", "elapsed", "elapsed_time"),
    {
        "s": ("sec", "seconds"),
        "ms": ("msec", "milliseconds"),
        "min": ("minutes",),
        "h": ("hours",),
        "UTC": (),
    },
    {"seconds": "s", "milliseconds": "ms", "timestamp": "", "date_time": ""},
)
_MS_PER = {"": 1000, "s": 1000, "ms": 1, "min": 60_000, "h": 3_600_000, "UTC": 1000}
_DATE_OR_CLOCK = re.compile(r"\d:\d\d|\d[-/.]\w+[-/.]\d")
_CLOCK = re.compile(r"(\d{1,5}):([0-5]\d):([0-5]\d(?:[.,]\d+)?)")
_INDEX_HEADINGS = ("user_index", "index")
USER_ALIASES = ("name", *NAME_ALIASES, *_INDEX_HEADINGS)
_ALIASES = {
    "time_s": TIME.aliases,
    "user": USER_ALIASES,
    "rate_mbps": RATE_ALIASES,
    "rate_unit": UNIT_ALIASES,
}
_NEEDED = ("time_s", "user", "rate_mbps")
_INDEX = re.compile(r"(\d{1,9})(?:[.,]0+)?")  # a spreadsheet may write 3 as 3.0


@dataclass(frozen=True)
class Trace:
    """Rows sorted by time. Rows of the same time keep the file's order."""

    time_s: Floats
    user: Ints  # an index into the names
    rate_mbps: Floats


def read_trace(
    file: InputFile,
    names: Sequence[str],
    labels: Sequence[Labels] = (),
    site_deg: tuple[float, float] | None = None,
) -> Trace:
    """Return the trace, which calls a user by one of `names`, by its cell in `labels`, or by its index."""
    try:
        table = read_table(file, _ALIASES, [_NEEDED], MAX_ROWS, site_deg=site_deg, expected=names)
    except NoHeaderError:
        if not (wide := _wide_table(file, names, labels, site_deg)):
            raise
        table = _lengthened(wide)
    time_s = times_s(table)
    warn_of_other_rates(table, "rate_mbps")
    rate_mbps = read_rates_mbps(table, "rate_mbps", "give Mbit/s as a plain number, 0 for silence")
    users = users_of_cells(table, names, labels)
    user = np.fromiter(map(users.__getitem__, table.columns["user"]), np.int64, len(table.lines))

    by_user = np.argsort(user, kind="stable")
    backwards = np.flatnonzero((np.diff(user[by_user]) == 0) & (np.diff(time_s[by_user]) < 0))
    if backwards.size:
        first = backwards[by_user[backwards + 1].argmin()]
        before, row = by_user[first : first + 2]
        raise table.error(
            f"the time of {quoted(names[user[row]])} runs backwards, from {time_s[before]:.12g} s on line "
            f"{table.lines[before]} to {time_s[row]:.12g} s; sort the rows by time",
            row,
        )
    order = np.argsort(time_s, kind="stable")
    return Trace(time_s[order], user[order], rate_mbps[order])


def _wide_table(
    file: InputFile, names: Sequence[str], labels: Sequence[Labels], site_deg: tuple[float, float] | None
) -> Table | None:
    """Return the table if it has a column of times and a column for each user."""
    aliases = {"time_s": TIME.aliases}
    try:
        table = read_table(
            file, aliases, [["time_s"]], MAX_ROWS, keep_unused=True, site_deg=site_deg, expected=names
        )
    except NoHeaderError:
        return None
    known = {_folded(label) for cells in (names, *(column.cells for column in labels)) for label in cells}
    users = (split_heading(heading)[0] for heading in table.unused)
    return table if any(_folded(user) in known or _INDEX.fullmatch(user) for user in users) else None


def _lengthened(wide: Table) -> Table:
    """Return a table that has a column for each user as one with a row for each time and user."""
    rows = len(wide.lines)
    if rows * len(wide.unused) > MAX_ROWS:
        raise wide.file.error(f"more than {MAX_ROWS:,} rates, which is the limit; use a part of the file")
    columns: dict[str, list[str]] = {name: [] for name in (*_NEEDED, "rate_unit")}
    for heading, cells in wide.unused.items():
        user, unit = split_heading(heading)
        columns["time_s"] += wide.columns["time_s"]
        columns["user"] += [user] * rows
        columns["rate_mbps"] += cells
        columns["rate_unit"] += [unit or wide.units.get(heading, "")] * rows
    headings = {"user": "user", "rate_mbps": "rate", "rate_unit": "unit"} | wide.headings
    return replace(
        wide, columns=columns, headings=headings, unused={}, lines=[*wide.lines] * len(wide.unused)
    )


def times_s(table: Table) -> Floats:
    """Return the seconds from the start of the run. Dates and clock times count from the earliest."""
    remedy = "give seconds from the start of the run"
    cells = table.columns["time_s"]
    if not _DATE_OR_CLOCK.search(cells[0]):
        table, unit = TIME.split(table, "time_s")
        per_second = 1000 / _MS_PER[unit]
        return table.numbers("time_s", 0, _MAX_TIME_S * per_second, remedy) / per_second
    is_clock = bool(_CLOCK.fullmatch(cells[0]))
    seconds = {}
    origin = None
    for cell in dict.fromkeys(cells):
        try:
            origin = origin or (None if is_clock else parse_time(cell))
            seconds[cell] = (parse_time(cell) - origin).total_seconds() if origin else _clock_s(cell)
        except ValueError as error:
            raise table.error(f"time_s {error}; or {remedy}", cells.index(cell)) from None
    start = min(seconds, key=seconds.__getitem__)
    if seconds[start] or not is_clock:
        table.file.warn(
            f"its earliest time, {quoted(start)}, is taken as the run's start; for another, {remedy}"
        )
    return np.array([seconds[cell] - seconds[start] for cell in cells])


def _clock_s(cell: str) -> float:
    if not (match := _CLOCK.fullmatch(cell)):
        raise ValueError(f"{quoted(cell)} is not a time such as 0:01:30")
    return 3600 * int(match[1]) + 60 * int(match[2]) + float(match[3].replace(",", "."))


def _folded(name: str) -> str:
    """Return a name without letter case, and with full-width letters as plain ones."""
    return unicodedata.normalize("NFKC", name).casefold()


def _is_one_of(heading: str, others: Sequence[str]) -> bool:
    return heading_key(heading) in map(heading_key, others)


def users_of_cells(table: Table, names: Sequence[str], labels: Sequence[Labels]) -> dict[str, int]:
    """Return the user that each distinct cell means. A column with the trace's own heading is tried first."""
    heading = table.headings["user"]
    cells = list(dict.fromkeys(table.columns["user"]))
    alike = [column for column in labels if _is_one_of(heading, [column.heading])]
    if not alike and _is_one_of(heading, _INDEX_HEADINGS):
        indices = Labels(heading, tuple(map(str, range(len(names)))))
        return _by_label(cells, indices) or _by_name_or_index(table, names)
    for columns in (alike, labels):
        readings = {column.heading: users for column in columns if (users := _by_label(cells, column))}
        if len({tuple(users.values()) for users in readings.values()}) > 1:
            either = " or ".join(map(quoted, readings))
            cause = f"the users are ambiguous: {quoted(heading)} may be the {either} of the users' file"
            raise table.file.error(
                f"{cause}; give it the heading of the one that is meant", table.header_line
            )
        if readings:
            source, users = next(iter(readings.items()))
            if not alike and _could_be_other_rows(users, names):
                cause = f"{quoted(heading)} is read as the users' {quoted(source)}"
                table.file.warn(
                    f"{cause}; if it counts their rows from 0, call it user_index", table.header_line
                )
            return users
        for column in alike:
            _refuse_if_partly_labelled(table, cells, column, names)

    users = _by_name_or_index(table, names)
    has_numbers = any(_INDEX.fullmatch(cell) for column in labels for cell in column.cells)
    may_be_ids = has_numbers or (labels and heading_key(heading).endswith("id"))
    if may_be_ids and any(_INDEX.fullmatch(cell) and cell not in names for cell in cells):
        table.file.warn(
            f"the numbers under {quoted(heading)} are not all ids of users, so they are read as their rows, "
            "from 0; if that is meant, call the column user_index",
            table.header_line,
        )
    return users


def _could_be_other_rows(users: dict[str, int], names: Sequence[str]) -> bool:
    """Return whether the cells would also pass for indices, and would then mean other users."""
    if not all(map(_INDEX.fullmatch, users)):
        return False
    indices = [int(_label_key(cell)) for cell in users]
    return max(indices) < len(names) and indices != list(users.values())


def _label_key(label: str) -> str:
    """Return a label as it survives a spreadsheet, which turns 007 into 7 or 7.0."""
    number = _INDEX.fullmatch(label)
    return str(int(number[1])) if number else _folded(label)


def _by_label(cells: list[str], column: Labels) -> dict[str, int] | None:
    """Return the user of each cell, or None unless each stands exactly once in `column`."""
    for key in (str, _label_key):
        rows: dict[str, list[int]] = {}
        for row, label in enumerate(column.cells):
            if label:
                rows.setdefault(key(label), []).append(row)
        found = {cell: rows.get(key(printable(cell)), []) for cell in cells}
        if all(len(users) == 1 for users in found.values()):
            return {cell: users[0] for cell, users in found.items()}
    return None


def _refuse_if_partly_labelled(table: Table, cells: list[str], column: Labels, names: Sequence[str]) -> None:
    """Refuse a trace whose ids are the users' but for some, rather than take them all for row numbers."""
    if column.cells == tuple(names):  # names and indices may be mixed
        return
    counts = Counter(map(_label_key, column.cells))
    if not any(counts[_label_key(cell)] for cell in cells):
        return
    for cell in cells:
        if (count := counts[_label_key(printable(cell))]) != 1:
            raise table.error(
                f"{count or 'no'} users have the {quoted(column.heading)} {quoted(cell)}; mend that, "
                "or call this column user_index if it counts the users' rows from 0",
                table.columns["user"].index(cell),
            )


def _by_name_or_index(table: Table, names: Sequence[str]) -> dict[str, int]:
    exact: dict[str, list[int]] = {}
    folded: dict[str, list[int]] = {}
    for index, name in enumerate(names):
        exact.setdefault(name, []).append(index)
        folded.setdefault(_folded(name), []).append(index)

    cells = table.columns["user"]
    users: dict[str, int] = {}
    as_index = as_name = None  # a number of each kind
    for cell in dict.fromkeys(cells):
        label = printable(cell)
        named = exact.get(label) or folded.get(_folded(label), [])
        number = _INDEX.fullmatch(label)
        if len(named) > 1:
            cause = f"{len(named)} users are called {quoted(cell)}"
            raise table.error(f"{cause}; give them different names, or use indices", cells.index(cell))
        if named:
            users[cell] = named[0]
            if number and int(number[1]) != named[0]:
                as_name = cell
        elif number and int(number[1]) < len(names):
            users[cell] = int(number[1])
            as_index = cell
        else:
            raise table.error(
                f"there is no user {quoted(cell)}; give an index from 0 to {len(names) - 1}, "
                f"or one of {listed([quoted(name) for name in names], 5)}",
                cells.index(cell),
            )
        if as_name and as_index:
            raise table.error(
                f"the users are ambiguous: {quoted(as_index)} can only be an index, but {quoted(as_name)} "
                "is also a name; use names throughout, or give the users names that are not numbers",
                cells.index(cell),
            )
    return users
