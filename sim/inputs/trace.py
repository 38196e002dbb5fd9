"""A traffic trace: the rate that each user offers, from each row's time until that user's next row."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from beamhop.arrays import Floats, Ints
from beamhop.errors import listed
from sim.inputs.table import Table, read_table
from sim.inputs.text import InputFile, printable, quoted
from sim.inputs.users import MAX_RATE_MBPS, NAME_ALIASES, RATE_ALIASES

LIMIT_MB = 150.0
MAX_ROWS = 5_000_000
_MAX_TIME_S = 1e9  # catches Unix time, with which the run would see no traffic
_ALIASES = {
    "time_s": ("t_s", "time_sec", "time_seconds", "seconds", "time", "t"),
    "user": ("name", *NAME_ALIASES, "user_index"),
    "rate_mbps": ("demand_mbps", *RATE_ALIASES),
}
_INDEX = re.compile(r"(\d{1,9})(?:[.,]0+)?")  # a spreadsheet may write 3 as 3.0


@dataclass(frozen=True)
class Trace:
    """Rows sorted by time. Rows of the same time keep the file's order."""

    time_s: Floats
    user: Ints  # an index into the names
    rate_mbps: Floats


def read_trace(file: InputFile, names: Sequence[str]) -> Trace:
    """A user in the file is one of `names`, or else an index into them."""
    table = read_table(file, _ALIASES, [tuple(_ALIASES)], MAX_ROWS)
    time_s = table.numbers("time_s", 0, _MAX_TIME_S, "give seconds from the start of the run")
    rate_mbps = table.numbers("rate_mbps", 0, MAX_RATE_MBPS, "give Mbit/s as a plain number, 0 for silence")
    user = _users(table, names)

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


def _users(table: Table, names: Sequence[str]) -> Ints:
    exact: dict[str, list[int]] = {}
    folded: dict[str, list[int]] = {}
    for index, name in enumerate(names):
        exact.setdefault(name, []).append(index)
        folded.setdefault(name.casefold(), []).append(index)

    cells = table.columns["user"]
    users: dict[str, int] = {}
    as_index = as_name = None  # a number of each kind
    for cell in dict.fromkeys(cells):
        label = printable(cell)
        named = exact.get(label) or folded.get(label.casefold(), [])
        number = _INDEX.fullmatch(label)
        if len(named) > 1:
            cause = f"{len(named)} users are called {quoted(cell)}"
            raise table.error(f"{cause}; give them different names, or use indices", cells.index(cell))
        if named:
            users[cell] = named[0]
            if number and int(number[1]) != named[0]:
                as_name = cell
        elif number and int(number[1]) < len(names):
            users[cell], as_index = int(number[1]), cell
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
    return np.fromiter(map(users.__getitem__, cells), np.int64, len(cells))
