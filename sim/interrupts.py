"""Ctrl-C and SIGTERM, turned into a request to stop at a tidy point."""

import contextlib
import signal
import sys
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

LOOK_S = 0.2  # a wait for workers goes in such steps, since Ctrl-C cannot end one on Windows
GRACE_S = 2.0  # for the cycle under way to end
_SIGNALS = ("SIGINT", "SIGTERM", "SIGBREAK")  # the last is Ctrl-Break, which only Windows has


@dataclass
class Stop:
    """A flag that a signal sets, and that a run looks at between its steps."""

    requested: bool = False
    may_break_in: bool = False

    @contextlib.contextmanager
    def impatiently(self) -> Iterator[None]:
        """Raise KeyboardInterrupt within the block, if it outlasts a request by `GRACE_S`.

        Windows has no timer for that, and needs a second signal.
        """
        self.may_break_in = True
        try:
            yield
        finally:
            self.may_break_in = False


@contextlib.contextmanager
def deferred() -> Iterator[Stop]:
    """Yield a flag that the first signal sets.

    A second signal raises KeyboardInterrupt, for code that never returns.
    """
    stop = Stop()

    def handle(*_: object) -> None:
        if stop.requested:
            raise KeyboardInterrupt
        stop.requested = True
        if sys.platform != "win32":
            before[signal.SIGALRM] = signal.signal(signal.SIGALRM, break_in)
            signal.setitimer(signal.ITIMER_REAL, GRACE_S)

    def break_in(*_: object) -> None:
        if stop.may_break_in:
            raise KeyboardInterrupt

    names = _SIGNALS if threading.current_thread() is threading.main_thread() else ()
    signals = [getattr(signal, name) for name in names if hasattr(signal, name)]
    before: dict[int, Any] = {}
    for number in signals:
        before[number] = signal.signal(number, handle)
    try:
        yield stop
    finally:
        if sys.platform != "win32" and signal.SIGALRM in before:
            signal.setitimer(signal.ITIMER_REAL, 0)
        for number, handler in list(before.items()):
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
