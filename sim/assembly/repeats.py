"""The points of a sweep are prepared one by one, and would each give the same warnings."""

import logging
import threading
from collections.abc import Hashable
from typing import Self


class Repeats(logging.Filter):
    """A context that drops the warnings which an earlier point gave, even with other figures."""

    def __init__(self) -> None:
        super().__init__()
        self._thread = threading.get_ident()
        self._earlier: set[Hashable] = set()
        self._current: set[Hashable] = set()
        # A logger's filter does not see its children's records, so each needs its own.
        names = list(logging.root.manager.loggerDict)
        self._loggers = [logging.getLogger(name) for name in names if name.startswith(("sim.", "beamhop."))]

    def __enter__(self) -> Self:
        for logger in self._loggers:
            logger.addFilter(self)
        return self

    def __exit__(self, *_: object) -> None:
        for logger in self._loggers:
            logger.removeFilter(self)

    def end_point(self) -> None:
        """Count the warnings so far as given."""
        self._earlier |= self._current

    def filter(self, record: logging.LogRecord) -> bool:
        """Return whether the record is to be logged."""
        if record.levelno != logging.WARNING or threading.get_ident() != self._thread:
            return True
        kind: tuple[Hashable, ...] = (record.pathname, record.lineno)
        if record.name.startswith("sim.inputs"):  # each file has faults of its own, and is named in words
            kind += tuple(part for part in record.args or () if isinstance(part, str))
        self._current.add(kind)
        return kind not in self._earlier
