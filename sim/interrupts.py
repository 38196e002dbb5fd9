"""Ctrl-C and SIGTERM, turned into a request to stop at a tidy point."""

import contextlib
import signal
import threading
from collections.abc import Iterator
from dataclasses import dataclass

LOOK_S = 0.2  # a wait for workers goes in such steps, since Ctrl-C cannot end one on Windows
_SIGNALS = ("SIGINT", "SIGTERM", "SIGBREAK")  # the last is Ctrl-Break, which only Windows has


@dataclass
class Stop:
    """A flag that a signal sets, and that a run looks at between its steps."""

    requested: bool = False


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

    names = _SIGNALS if threading.current_thread() is threading.main_thread() else ()
    signals = [getattr(signal, name) for name in names if hasattr(signal, name)]
    before = {number: signal.signal(number, handle) for number in signals}
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
