"""A scenario's classes of traffic, each with all its keys settled."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from sim.scenario.schema import ClassKeys, Scenario

ALL = "all"
_NO_KEYS = ClassKeys()
_MOST_CLASSES = 16
_ROUNDING = 1e-9


class SettledClass(NamedTuple):
    """One class, with what it leaves out taken from [traffic]."""

    name: str
    given: ClassKeys | None  # None if the scenario has no classes
    demand_share: float
    model: str
    deadline_ms: float
    deadline_cycles: int
    packet_bits: int
    on_ms: float
    off_ms: float
    buffer_bits: float

    def key(self, name: str) -> str:
        """Return the dotted key from which the class has this setting, for a message."""
        is_own = self.given is not None and getattr(self.given, name) is not None
        return f"traffic.classes.{self.name}.{name}" if is_own else f"traffic.{name}"


def traffic_classes(scenario: Scenario) -> list[SettledClass]:
    """Return the classes by deadline and then by name, which is the order in which a tie is served."""
    traffic = scenario.traffic
    tables = traffic.classes or {ALL: _NO_KEYS}
    weights = sum(own.demand_weight for own in tables.values())
    classes = []
    for name, own in tables.items():
        deadlines_ms = (own.deadline_ms, traffic.deadline_ms, scenario.time.cycle_ms)
        deadline_ms = next(given for given in deadlines_ms if given is not None)
        settled = SettledClass(
            name=name,
            given=own if traffic.classes else None,
            demand_share=own.demand_weight / weights,
            model=own.model or traffic.model,
            deadline_ms=deadline_ms,
            deadline_cycles=math.floor(deadline_ms / scenario.time.cycle_ms + _ROUNDING),
            packet_bits=own.packet_bits or traffic.packet_bits,
            on_ms=own.on_ms or traffic.on_ms,
            off_ms=own.off_ms or traffic.off_ms,
            buffer_bits=own.buffer_bits or traffic.buffer_bits or math.inf,
        )
        classes.append(settled)
    return sorted(classes, key=lambda own: (own.deadline_cycles, own.name))


def broken_classes(scenario: Scenario) -> Iterator[str]:
    """Yield each fault of the classes' keys, with the remedy."""
    if scenario.traffic.classes and scenario.traffic.model == "trace":
        yield (
            "traffic.classes cannot divide a trace; use another traffic.model, and give the rhythm as "
            "traffic.profile"
        )
    if (count := len(scenario.traffic.classes or ())) > _MOST_CLASSES:
        yield f"traffic.classes has {count} classes; use at most {_MOST_CLASSES}"
    for own in traffic_classes(scenario):
        if not re.fullmatch(r"\w[\w-]{0,31}", own.name):
            yield f"traffic.classes has {own.name[:40]!r}; name it with up to 32 letters, digits, _ and -"
        if own.deadline_cycles < 1:
            yield (
                f"{own.key('deadline_ms')} = {own.deadline_ms:g} is shorter than a cycle, so no bit could "
                f"arrive in time; use at least time.cycle_ms = {scenario.time.cycle_ms:g}"
            )
        if own.model == "poisson" and own.buffer_bits < own.packet_bits:
            yield (
                f"{own.key('buffer_bits')} = {own.buffer_bits:g} is smaller than a packet, so all would be "
                f"dropped; use at least {own.key('packet_bits')} = {own.packet_bits}, or smaller packets"
            )
