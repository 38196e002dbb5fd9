"""The SimPy processes. Time is counted in whole microseconds."""

from collections import deque
from collections.abc import Generator
from typing import Any

import simpy

SECOND_US = 1_000_000
Process = Generator[simpy.Event, Any, None]


class Mailbox:
    """A queue with one reader. It is a `simpy.Store` at one event for each item, where that takes two."""

    def __init__(self, env: simpy.Environment) -> None:
        self._env = env
        self._items: deque[Any] = deque()
        self._reader: simpy.Event | None = None

    def put(self, item: Any) -> None:
        """Hand over an item, or keep it until it is asked for."""
        if self._reader is None:
            self._items.append(item)
        else:
            self._reader.succeed(item)
            self._reader = None

    def get(self) -> simpy.Event:
        """Return the event that brings the next item."""
        event = simpy.Event(self._env)
        if self._items:
            return event.succeed(self._items.popleft())
        self._reader = event
        return event
