"""The plan of who serves when, in whole cycles."""

from collections.abc import Iterator
from typing import NamedTuple

from beamhop.orbit.track import Track
from sim.build.setup import Setup
from sim.scenario import derived


class Span(NamedTuple):
    """Cycles under one satellite, or in one gap."""

    cycles: range  # negative in the warm-up
    track: Track | None = None
    serving: bool = False  # not in a gap, nor while a handover interrupts
    handover: bool = False  # at its first cycle
    acquired: bool = False  # likewise: a satellite appears, in another direction than the last


def spans(setup: Setup) -> Iterator[Span]:
    """Yield the spans of a run. Through the warm-up, all stays as it is at the start."""
    measured = _measured(setup)
    first = next(span for span in measured if span.cycles)
    yield first._replace(cycles=range(-setup.warmup_cycles, 0))
    yield first
    yield from measured


def _measured(setup: Setup) -> Iterator[Span]:
    """A cycle belongs to whoever serves at its start."""
    scenario = setup.scenario
    done = 0
    previous = None
    for interval in setup.plan.intervals:
        start = derived.cycles_to_cover(scenario, 1000 * interval.start_s)
        end = min(max(derived.cycles_to_cover(scenario, 1000 * interval.end_s), 1), setup.cycles)
        if start < end:
            handover = previous is not None and interval.track != previous
            pause = derived.cycles_to_cover(scenario, scenario.orbit.interruption_ms) if handover else 0
            resumed = min(start + pause, end)
            yield Span(range(done, start))
            yield Span(
                range(start, resumed), interval.track, handover=handover, acquired=previous is not None
            )
            yield Span(range(resumed, end), interval.track, serving=True, handover=handover and not pause)
            done = end
            previous = interval.track
    yield Span(range(done, setup.cycles))
