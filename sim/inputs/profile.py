"""A traffic profile: factors on the mean demand against time, for everybody, for a user or for a cell."""

import re
from collections.abc import Sequence

import numpy as np

from beamhop.arrays import Floats, Ints
from beamhop.traffic.arrivals import Profile
from sim.inputs.tables.table import NOT_GIVEN, Table, read_table
from sim.inputs.text import InputFile, quoted
from sim.inputs.trace import TIME, USER_ALIASES, times_s, users_of_cells
from sim.inputs.users import Labels

LIMIT_MB = 50.0
MAX_ROWS = 1_000_000
_MOST_FACTOR = 1e6
_FACTORS = ("factor", "scale", "multiplier", "load_factor", "demand_factor", "relative_load", "load")
_ALIASES = {
    "factor": (*_FACTORS, *(f"{word}_percent" for word in _FACTORS)),
    "time_s": TIME.aliases,
    "hour": (
        "hours",
        "hr",
        "h",
        "hour_h",
        "hour_of_day",
        "time_of_day",
        "local_hour",
        "local_time",
        "solar_time",
    ),
    "user": USER_ALIASES,
    "cell": ("beam", "cell_id", "beam_id", "cell_index", "beam_index", "cell_number", "beam_number"),
}
_CLOCK = re.compile(r"(\d{1,2}):([0-5]\d)(?::([0-5]\d))?(?:\s*([ap])\.?m\.?)?", re.IGNORECASE)
_EVERYBODY = (*NOT_GIVEN, "*")


def read_profile(
    file: InputFile,
    names: Sequence[str],
    labels: Sequence[Labels],
    cells: int,
    site_deg: tuple[float, float] | None = None,
) -> Profile:
    """Return the profile, which calls a user as a trace does, and one of so many cells by its number."""
    needed = [("factor", "time_s"), ("factor", "hour")]
    table = read_table(file, _ALIASES, needed, MAX_ROWS, site_deg=site_deg, expected=names).without_sums()
    is_daily = "hour" in table.columns
    if is_daily and "time_s" in table.columns:
        raise file.error("it has both time_s and hour; keep the one that is meant", table.header_line)
    if table.unused:  # such as a column of users under a heading that is not known
        file.warn(
            f"the column {quoted(next(iter(table.unused)))} is not used; if it says whose factor a row is, "
            "call it user or cell"
        )
    time_s = 3600 * _hours(table) if is_daily else _elapsed_s(table)
    user = _users(table, names, labels)
    cell = _cells(table, cells)
    if len(both := np.flatnonzero((user >= 0) & (cell >= 0))):
        raise table.error("this row names both a user and a cell; give each a row of its own", both[0])
    factor = _factors(table)
    order = np.lexsort((cell, user, time_s))
    is_repeated = ~np.diff([time_s[order], user[order], cell[order]]).any(axis=0)
    if len(clashes := np.flatnonzero(is_repeated & (np.diff(factor[order]) != 0))):
        first, second = order[clashes[0] : clashes[0] + 2]
        raise table.error(
            f"line {table.lines[first]} has another factor for the same time; keep one, or say in a column "
            "user or cell whose each is",
            second,
        )
    return Profile(time_s[order], factor[order], user[order], cell[order], is_daily)


def _factors(table: Table) -> Floats:
    heading = table.headings["factor"]
    cells = table.columns["factor"]
    all_percent = re.search("%|percent", heading + table.units.get(heading, ""), re.IGNORECASE) is not None
    is_percent = [all_percent or cell.endswith("%") for cell in cells]
    plain = table.with_column("factor", [cell.removesuffix("%").strip() for cell in cells])
    values = plain.numbers(
        "factor", 0, _MOST_FACTOR, "give a factor of 0 or more, with 1 for the mean demand"
    )
    return values / np.where(is_percent, 100, 1)


def _hours(table: Table) -> Floats:
    cells = [_as_decimal(cell) for cell in table.columns["hour"]]
    remedy = "give the hour of the day from 0 to 24, or else seconds of the run under time_s"
    return table.with_column("hour", cells).numbers("hour", 0, 24, remedy)


def _as_decimal(cell: str) -> str:
    """Return a time such as 18:30 or 6:30 pm in hours, and any other cell without a trailing h."""
    clock = _CLOCK.fullmatch(cell)
    if clock is None:
        return re.sub(r"(?<=\d)\s*h$", "", cell)
    hours, minutes, seconds, half = clock.groups()
    whole = int(hours) % 12 + 12 * (half.lower() == "p") if half else int(hours)
    return f"{whole + int(minutes) / 60 + int(seconds or 0) / 3600:.9f}"


def _elapsed_s(table: Table) -> Floats:
    if _CLOCK.fullmatch(first := table.columns["time_s"][0]):
        raise table.error(
            f"{quoted(first)} is ambiguous; call the column hour if it is the time of day, or else give "
            "seconds from the start of the run",
            0,
        )
    return times_s(table)


def _users(table: Table, names: Sequence[str], labels: Sequence[Labels]) -> Ints:
    user = np.full(len(table.lines), -1)
    if rows := _rows_with(table, "user"):
        named = table.only(rows)
        users = users_of_cells(named, names, labels)
        user[rows] = [users[cell] for cell in named.columns["user"]]
    return user


def _cells(table: Table, cells: int) -> Ints:
    cell = np.full(len(table.lines), -1)
    if rows := _rows_with(table, "cell"):
        named = table.only(rows)
        remedy = f"give a cell's number from 0 to {cells - 1}, as in beams.parquet"
        numbers = named.numbers("cell", 0, cells - 1, remedy)
        if len(broken := np.flatnonzero(numbers % 1)):
            raise named.error(f"cell {numbers[broken[0]]:g} is not a whole number; {remedy}", broken[0])
        cell[rows] = numbers
    return cell


def _rows_with(table: Table, column: str) -> list[int]:
    return [row for row, cell in enumerate(table.columns.get(column, ())) if cell.lower() not in _EVERYBODY]
