"""The warnings of a study that sizes. Its search tries extreme values, which must not earn any."""

import logging
import re
from collections.abc import Callable

from sim.assembly.idle_keys import idle_warnings
from sim.assembly.repeats import Repeats
from sim.assembly.setup import Setup

_log = logging.getLogger(__name__)


def _kind(message: str) -> str:
    """Return the words of a warning without its figures and their plurals."""
    return re.sub(r"[\d,.]+|s\b", "", message)


class Held(Repeats):
    """A context that keeps all warnings back."""

    def __init__(self) -> None:
        super().__init__()
        self.by_kind: dict[str, str] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        """Return whether the record is to be logged."""
        if record.levelno != logging.WARNING:
            return True
        message = record.getMessage()
        self.by_kind.setdefault(_kind(message), message)
        return False


class SizeWarnings:
    """Gives a warning beforehand if both ends of the range earn it, and else afterwards if an answer does."""

    def __init__(self, warn: Callable[[list[Setup]], None]) -> None:
        self._warn = warn
        self._given: set[str] = set()

    def before(self, ends: list[Setup]) -> None:
        """Log what holds over the whole range. The setups are those of its ends in turn."""
        at_highest = self._earned(ends[1::2])
        self._give({kind: text for kind, text in self._earned(ends[::2]).items() if kind in at_highest})

    def after(self, answers: list[Setup]) -> None:
        """Log what else holds at the answers. A key that is idle only there has mattered elsewhere."""
        if answers:
            self._given.update(map(_kind, idle_warnings(answers, may_set_shares=False)))
            self._give(self._earned(answers))

    def _earned(self, setups: list[Setup]) -> dict[str, str]:
        with Held() as held:
            self._warn(setups)
        return held.by_kind

    def _give(self, by_kind: dict[str, str]) -> None:
        for kind, message in by_kind.items():
            if kind not in self._given:
                _log.warning("%s", message)
        self._given.update(by_kind)
