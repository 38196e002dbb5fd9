"""Show a run: a live view in a terminal, plain lines in a pipe, and a table at the end."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Protocol

from rich.live import Live
from rich.text import Text

from beamhop.errors import counted
from sim.engine.log import Log
from sim.failures import tell
from sim.results.run_metrics import RunMetrics
from sim.saved_run import Watcher
from sim.views.terminal import text
from sim.views.terminal.bands import Bands
from sim.views.terminal.fleet_view import FleetView
from sim.views.terminal.pass_view import PassView

if TYPE_CHECKING:
    from sim.study.statistics import StudyStatistics

_FRAME_S = 0.08
_WORK_A_FRAME = 25  # the run gets this many times the time that a frame took to draw
_MOST_FINAL_ROWS = 60
_LINE_S = 60.0
_BAR_S = 0.25
_BAR_LENGTH = 20


class View(Protocol):
    """What the watcher needs in order to show a pass or a study."""

    def progress(self) -> tuple[float, str]:
        """Return the share of the work that is done, and its count in words."""

    def line(self) -> str:
        """Return the state in one line, for output that is no terminal."""

    def lines(self, width: int, height: int) -> list[Text]:
        """Return the lines of a screen of this size."""


class TerminalWatcher(Watcher):
    """A watcher that shows the progress unless it is `quiet`, and a table at the end."""

    def __init__(self, quiet: bool) -> None:
        self._quiet = quiet

    @contextlib.contextmanager
    def watch_pass(self, run_metrics: RunMetrics) -> Iterator[Callable[[Log], None]]:
        """Yield the function that shows each log, then print the table of the results."""
        bands = Bands(run_metrics.setup)
        view = (FleetView if run_metrics.setup.by_cell else PassView)(run_metrics)
        started_s = time.monotonic()

        def watch(log: Log) -> None:
            bands.add(log)
            view.add(log)
            refresh()

        with self._showing(view) as refresh:
            yield watch
        if run_metrics.cycles:
            wall_s = time.monotonic() - started_s
            handovers = ""
            if run_metrics.setup.by_cell:
                handovers = f"; {counted(run_metrics.handovers, 'cell handover')}"
            elif len(run_metrics.setup.plan.intervals) > 1:
                handovers = f"; {counted(run_metrics.handovers, 'handover')}"
            text.show(bands.table())
            text.say(
                f"{run_metrics.simulated_s:,.2f} s simulated in {wall_s:,.1f} s, "
                f"{run_metrics.simulated_s / wall_s:,.1f} times real time{handovers}"
            )

    @contextlib.contextmanager
    def watch_study(self, statistics: "StudyStatistics") -> Iterator[Callable[[], None]]:
        """Yield the function that refreshes the view, then print the study's table."""
        from sim.views.terminal.study_view import StudyView

        view = StudyView(statistics)
        with self._showing(view, keep=False) as refresh:
            yield refresh
        console = text.console()
        text.show(view.table(_MOST_FINAL_ROWS, console.width if console.is_terminal else sys.maxsize))

    def _showing(
        self, view: View, keep: bool = True
    ) -> contextlib.AbstractContextManager[Callable[[], None]]:
        console = text.console()
        if self._quiet:
            return contextlib.nullcontext(lambda: None)
        if console.is_terminal and not console.is_dumb_terminal and not console.options.ascii_only:
            return _live(view, keep)
        return contextlib.nullcontext(_Lines(view).refresh)


class BarWatcher(Watcher):
    """A watcher that shows only a bar, on standard error, for scripts and notebooks."""

    @contextlib.contextmanager
    def watch_pass(self, run_metrics: RunMetrics) -> Iterator[Callable[[Log], None]]:
        """Yield the function that moves the bar after each log."""
        with _bar(PassView(run_metrics)) as refresh:
            yield lambda _: refresh()

    def watch_study(
        self, statistics: "StudyStatistics"
    ) -> contextlib.AbstractContextManager[Callable[[], None]]:
        """Return a context that gives the function which moves the bar."""
        from sim.views.terminal.study_view import StudyView

        return _bar(StudyView(statistics))


@contextlib.contextmanager
def _bar(view: View) -> Iterator[Callable[[], None]]:
    """A terminal or a notebook has one line that is drawn again, and a log has a line now and then."""
    in_place = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
    clock = _Clock(view)
    pace = _Pace()
    drawn = ""

    def draw() -> None:
        nonlocal drawn
        share, count = view.progress()
        bar = ("#" * int(share * _BAR_LENGTH)).ljust(_BAR_LENGTH, "-")
        line = f"[{bar}] {int(100 * share):3} %  {count}  {clock.left(share) if share < 1 else 'done'}"
        if line != drawn:
            tell(f"\r{line:{len(drawn)}}" if in_place else line, end="" if in_place else "\n")
        drawn = line

    def refresh() -> None:
        if pace.is_due(view.progress()[0], _BAR_S if in_place else _LINE_S):
            draw()

    draw()
    try:
        yield refresh
        draw()
    finally:
        if in_place:
            tell("")


class _Pace:
    """When to show progress: at each tenth of the run, and after so many seconds."""

    def __init__(self) -> None:
        self._tenth = 0
        self._said_s = time.monotonic()

    def is_due(self, share: float, every_s: float) -> bool:
        if int(10 * share) <= self._tenth and time.monotonic() <= self._said_s + every_s:
            return False
        self._tenth = int(10 * share)
        self._said_s = time.monotonic()
        return True


class _Clock:
    def __init__(self, view: View) -> None:
        self._started_s = time.monotonic()
        self._first_share = view.progress()[0]

    def left(self, share: float) -> str:
        spent_s = time.monotonic() - self._started_s
        gained = share - self._first_share
        return f"{text.clock(spent_s * (1 - share) / gained)} left" if gained > 0 else "starting"


class _Lines:
    """Progress as plain lines: one at each tenth of the run, and at least one a minute."""

    def __init__(self, view: View) -> None:
        self._view = view
        self._clock = _Clock(view)
        self._pace = _Pace()

    def refresh(self) -> None:
        share, _ = self._view.progress()
        if self._pace.is_due(share, _LINE_S):
            text.say(f"{int(100 * share):3} %  {self._view.line()}; {self._clock.left(share)}")


def frame(view: View, width: int, height: int, left: str) -> Text:
    """Return one screen: the view above a progress bar, with a line to spare for the cursor."""
    share, count = view.progress()
    words = f" {int(100 * share):3} %  {count}  {left}"
    length = max(width - len(words) - 1, 0)
    done = round(share * length)
    bar = Text.assemble(("━" * done, "cyan"), ("┄" * (length - done), "dim"), words)
    lines = [*view.lines(width, height - 2), bar]
    for line in lines:
        line.truncate(width, overflow="ellipsis")
    return Text("\n", no_wrap=True).join(lines)


@contextlib.contextmanager
def _live(view: View, keep: bool) -> Iterator[Callable[[], None]]:
    console = text.console()
    clock = _Clock(view)
    due_s = 0.0

    def draw() -> None:
        live.update(frame(view, *console.size, clock.left(view.progress()[0])), refresh=True)

    def refresh() -> None:
        nonlocal due_s
        if (now_s := time.monotonic()) >= due_s:
            draw()
            due_s = now_s + max(_FRAME_S, _WORK_A_FRAME * (time.monotonic() - now_s))

    with Live(console=console, auto_refresh=False, transient=not keep) as live:
        yield refresh
        draw()
    if keep:
        console.line()
