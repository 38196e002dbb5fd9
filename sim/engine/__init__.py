"""The SimPy processes. Time is counted in whole microseconds."""

from collections.abc import Generator
from typing import Any

import simpy

SECOND_US = 1_000_000
Process = Generator[simpy.Event, Any, None]
