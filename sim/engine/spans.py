"""Who serves whom when, in whole cycles."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from beamhop.arrays import Floats, Ints
from beamhop.orbit.assignment import assignments
from beamhop.orbit.track import Track
from sim.assembly.fleet import fleet_in_view
from sim.assembly.handover import handover_rule
from sim.assembly.setup import Setup
from sim.scenario import derived


class Assignment(NamedTuple):
    """The satellites in service, and the cells of each. A cell without one has -1."""

    tracks: tuple[Track, ...]
    satellite_of_cell: Ints
    satellite_of_beam: Ints  # the same, but -1 too while a handover interrupts
    serves_all: bool
    serves_any: bool

    @property
    def main(self) -> int:
        """The satellite with the most cells. There must be one."""
        return int(np.bincount(self.satellite_of_cell + 1)[1:].argmax())


class Span(NamedTuple):
    """Cycles under one assignment."""

    cycles: range  # negative in the warm-up
    assignment: Assignment
    handovers: int = 0  # at its first cycle: of the site, or of single cells
    acquired: bool = False  # likewise: the site's satellite appears, in another direction than the last


def spans(setup: Setup, cell_demand_mbps: Floats | None) -> Iterator[Span]:
    """Yield the spans of a run. Through the warm-up, all stays as it is at the start.

    The cells' demand is given if each has its own satellite.
    """
    measured = _by_site(setup) if cell_demand_mbps is None else _by_cell(setup, cell_demand_mbps)
    first = next(span for span in measured if span.cycles)
    yield first._replace(cycles=range(-setup.warmup_cycles, 0))
    yield first
    yield from measured


def _assignment(tracks: tuple[Track, ...], satellite_of_cell: Ints, satellite_of_beam: Ints) -> Assignment:
    served = satellite_of_beam >= 0
    return Assignment(tracks, satellite_of_cell, satellite_of_beam, bool(served.all()), bool(served.any()))


def _by_site(setup: Setup) -> Iterator[Span]:
    """A cycle belongs to whoever serves at its start."""
    scenario = setup.scenario
    first = np.zeros(setup.beam_count, np.int64)
    none = first - 1
    gap = _assignment((), none, none)
    done = 0
    previous = None
    for interval in setup.plan.intervals:
        start = derived.cycles_to_cover(scenario, 1000 * interval.start_s)
        end = min(max(derived.cycles_to_cover(scenario, 1000 * interval.end_s), 1), setup.cycles)
        if start < end:
            handovers = int(previous is not None and interval.track != previous)
            pause = derived.cycles_to_cover(scenario, scenario.orbit.interruption_ms) * handovers
            resumed = min(start + pause, end)
            interrupted = _assignment((interval.track,), first, none)
            yield Span(range(done, start), gap)
            yield Span(range(start, resumed), interrupted, handovers, acquired=previous is not None)
            yield Span(
                range(resumed, end), _assignment((interval.track,), first, first), 0 if pause else handovers
            )
            done = end
            previous = interval.track
    yield Span(range(done, setup.cycles), gap)


def _by_cell(setup: Setup, demand_mbps: Floats) -> Iterator[Span]:
    """A cycle belongs to whoever was chosen on the last whole second."""
    scenario = setup.scenario
    fleet, visibility = fleet_in_view(scenario, setup.plan, setup.satellites)
    rule = handover_rule(scenario.orbit, setup.handover)
    pause = derived.cycles_to_cover(scenario, scenario.orbit.interruption_ms)
    previous = np.full(setup.beam_count, -1)  # each cell's last satellite, however long ago
    resumes = np.zeros(setup.beam_count, np.int64)
    start = 0
    for second, chosen in enumerate(assignments(fleet, visibility, demand_mbps, rule)):
        end = min(derived.cycles_to_cover(scenario, 1000 * (second + 1)), setup.cycles)
        handed_over = (chosen >= 0) & (previous >= 0) & (chosen != previous)
        handovers = int(handed_over.sum())
        previous = np.where(chosen >= 0, chosen, previous)
        resumes[handed_over] = start + pause
        indices = np.unique(chosen[chosen >= 0])
        tracks = tuple(fleet.track(index) for index in indices)
        satellite_of_cell = np.where(chosen >= 0, np.searchsorted(indices, chosen), -1)
        for stop in [*np.unique(resumes[(start < resumes) & (resumes < end)]).tolist(), end]:
            satellite_of_beam = np.where(resumes <= start, satellite_of_cell, -1)
            yield Span(
                range(start, stop), _assignment(tracks, satellite_of_cell, satellite_of_beam), handovers
            )
            handovers = 0
            start = stop
        if end == setup.cycles:
            return
