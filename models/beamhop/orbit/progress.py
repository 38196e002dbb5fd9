"""Signs of life while a large constellation is planned."""

import logging
import time

_INTERVAL_S = 5.0
_log = logging.getLogger(__name__)


class Progress:
    """A task that logs how far it has come every few seconds. A short task logs nothing."""

    def __init__(self, task: str) -> None:
        self._task = task
        self._last_s = time.monotonic()

    def reached(self, share: float) -> None:
        """Note that this share of the task, from 0 to 1, is done."""
        if time.monotonic() - self._last_s >= _INTERVAL_S:
            _log.info("%s: %.0f %%", self._task, 100 * share)
            self._last_s = time.monotonic()
