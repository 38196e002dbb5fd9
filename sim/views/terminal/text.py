"""Words and tables for the terminal. Text is never read as markup, and holds no control characters."""

import contextlib
import itertools
import logging
import math
import sys
from collections.abc import Iterable, Iterator, Sequence

from rich.cells import cell_len
from rich.console import Console, RenderableType
from rich.text import Text

from sim.failures import abandon, harmless, tell
from sim.results.metrics import METRICS

_FEWEST_FIGURES = 3  # so that power is never read without the service that it bought


class _Console(Console):
    def on_broken_pipe(self) -> None:
        raise BrokenPipeError  # rich would exit


def console() -> Console:
    """Return a console that prints text as it is, without markup or wrapping."""
    return _Console(highlight=False, markup=False, emoji=False, soft_wrap=True)


def show(what: RenderableType) -> None:
    """Print styled text, such as a table."""
    with _losing_output():
        console().print(what)


def say(line: str) -> None:
    """Print a line of plain text, without its control characters."""
    with _losing_output():
        print(harmless(line), flush=True)


@contextlib.contextmanager
def _losing_output() -> Iterator[None]:
    """Let a run go on when its reader has gone, as `head` does, or its log is full."""
    try:
        yield
    except OSError as error:
        abandon(sys.stdout)
        if not isinstance(error, BrokenPipeError):
            warn(f"cannot print any more: {error.strerror}")


def warn(message: str) -> None:
    """Log a warning, which `messages` shows on standard error."""
    logging.getLogger(__name__).warning("%s", message)


def table(heads: Sequence[str], rows: Iterable[Sequence[str]], texts: int = 1) -> Text:
    """Return a table whose first `texts` columns are set left, and the others right.

    It is laid out here because rich's own tables take 1 ms a row.
    """
    lines = [[harmless(cell).replace("\n", " ") for cell in row] for row in (heads, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    laid = []
    for line in lines:
        cells = []
        for column, (cell, width) in enumerate(zip(line, widths, strict=True)):
            padding = " " * (width - cell_len(cell))
            cells.append(cell + padding if column < texts else padding + cell)
        laid.append("  ".join(cells).rstrip())
    return Text.assemble((laid[0], "bold"), *(f"\n{line}" for line in laid[1:]))


def fitted(heads: Sequence[str], rows: Iterable[Sequence[str]], width: int, texts: int = 1) -> Text:
    """Return a `table` without those of its last columns that would not fit this width."""
    lines = [heads, *rows]
    ends = itertools.accumulate(max(map(cell_len, column)) + 2 for column in zip(*lines, strict=True))
    kept = max(sum(end - 2 <= width for end in ends), texts + _FEWEST_FIGURES)
    return table(heads[:kept], [line[:kept] for line in lines[1:]], texts)


def number(value: float, decimals: int = 1, unit: str = "") -> str:
    """Return a number with its unit, or a dash for NaN."""
    return "–" if math.isnan(value) else f"{value:,.{decimals}f} {unit}".rstrip()


def metric_cell(name: str, value: float, *, with_unit: bool = True) -> str:
    """Return a metric's saved value in the unit that is shown."""
    metric = METRICS[name]
    return number(value * metric.scale, metric.decimals, metric.unit if with_unit else "")


def is_headed_by_unit(name: str) -> bool:
    """Return whether a metric's unit stands in for its title, to fit 80 columns."""
    return METRICS[name].unit == "Mbit/s"


def metric_heading(name: str) -> str:
    """Return a column's heading in one word."""
    return METRICS[name].unit if is_headed_by_unit(name) else METRICS[name].title.split()[0]


def percent(share: float, decimals: int = 1) -> str:
    """Return a share as a percentage, or a dash for NaN."""
    return number(100 * share, decimals, "%")


def clock(seconds: float) -> str:
    """Return a length of time as m:ss or h:mm:ss."""
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}" if minutes >= 60 else f"{minutes}:{rest:02}"


class _Messages(logging.Handler):
    """A handler that prints each message once, since the points of a sweep tend to repeat them."""

    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        message = ("warning: " if record.levelno >= logging.WARNING else "") + record.getMessage()
        if message not in self._said:
            self._said.add(message)
            tell(harmless(message))


@contextlib.contextmanager
def messages(quiet: bool) -> Iterator[None]:
    """Show what the two packages log: warnings always, and what is being prepared unless quiet."""
    handler = _Messages()
    loggers = [logging.getLogger(name) for name in ("sim", "beamhop")]
    for logger in loggers:
        logger.addHandler(handler)
        logger.setLevel(logging.WARNING if quiet else logging.INFO)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeHandler(handler)
            logger.setLevel(logging.NOTSET)
