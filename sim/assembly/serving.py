"""Who serves whom when, in whole cycles. Whether the site or each cell has a satellite is settled here."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from beamhop.arrays import Bools, Floats, Ints, sums_by
from beamhop.geometry.cells import nearest_beam
from beamhop.orbit.assignment import assignments
from beamhop.orbit.track import Track
from beamhop.signalling import Sweep
from beamhop.traffic.queues import Queues
from sim.assembly import payload
from sim.assembly.fleet import fleet_in_view, handover_rule
from sim.assembly.setup import Setup
from sim.failures import PluginResultError
from sim.scenario import derived

_FIRST_FADING = "fading"


@dataclass(frozen=True, eq=False)
class Assignment:
    """The satellites in service, and the cells of each. A cell without one has -1."""

    tracks: tuple[Track, ...]
    numbers: list[int]  # of the powered payloads, for the whole run; a site's is on through a gap too
    satellite_of_cell: Ints
    satellite_of_beam: Ints  # the same, but -1 too if it is not covered, or while a handover interrupts
    covered_cells: int
    sweep: Sweep | None
    excluded: Bools | None = None  # the cells that orbit.gso_exclusion_deg leaves no satellite, if it is set

    @cached_property
    def served(self) -> Bools | None:
        """Whether each beam has a satellite; None if all have."""
        served = self.satellite_of_beam >= 0
        return None if served.all() else served

    @cached_property
    def serves_any(self) -> bool:
        """Whether any beam has a satellite."""
        return self.served is None or bool(self.served.any())

    @cached_property
    def number_of_beam(self) -> Ints:
        """The lasting number of the satellite that serves each beam, or -1."""
        return np.array([*self.numbers, -1])[self.satellite_of_beam]

    @cached_property
    def names(self) -> list[str]:
        """The name of each powered payload, which is empty through a gap."""
        return [track.name for track in self.tracks] or [""] * len(self.numbers)

    @cached_property
    def cell_counts(self) -> list[int]:
        """The number of each powered payload's cells."""
        counts: list[int] = np.bincount(self.satellite_of_cell + 1, minlength=len(self.numbers) + 1).tolist()
        return counts[1:]

    @cached_property
    def main(self) -> int:
        """The satellite with the most cells. There must be one."""
        return int(np.argmax(self.cell_counts))


_Assign = Callable[[tuple[Track, ...], Ints, Bools | bool, Bools | None], Assignment]


class Handovers(NamedTuple):
    """How many get another satellite at one moment."""

    anchors: int  # the site, or single cells
    users: int


NO_HANDOVERS = Handovers(anchors=0, users=0)


class Span(NamedTuple):
    """Cycles under one assignment."""

    cycles: range  # negative in the warm-up
    assignment: Assignment
    fading_streams: tuple[str, ...]  # one for each powered payload; its fading lasts as long as the name
    handovers: Handovers = NO_HANDOVERS  # at its first cycle
    redraws_fading: bool = False  # likewise: the same payload is now seen in another direction


class Serving(NamedTuple):
    """How the users of one run are served. A user's anchor chooses its satellite and its K-factors."""

    anchors_km: Floats  # the site alone, or every cell
    anchor_of_user: Ints
    spans: Iterator[Span]
    chooses_each_second: bool


def serving(setup: Setup, places_km: Floats, queues: Sequence[Queues]) -> Serving:
    """Return the service of users at these places. Through the warm-up, all stays as it is at the start."""
    if not setup.by_cell:
        at_site = np.zeros(len(places_km), np.int64)
        return Serving(
            np.zeros((1, 2)),
            at_site,
            _after_warmup(setup, _by_site(setup, _assigner(setup, places_km))),
            False,
        )
    cell_of_user = nearest_beam(setup.cells.centres_km, places_km)
    spans = _by_cell(setup, _assigner(setup, places_km), cell_of_user, queues)
    return Serving(setup.cells.centres_km, cell_of_user, _after_warmup(setup, spans), True)


def _after_warmup(setup: Setup, spans: Iterator[Span]) -> Iterator[Span]:
    first = next(spans)
    yield first._replace(cycles=range(-setup.warmup_cycles, 0))
    yield first
    yield from spans


def _assigner(setup: Setup, places_km: Floats) -> _Assign:
    """Return the function that numbers the satellites as they come into service, and plans their sweep."""
    known: dict[str, int] = {}
    through_gaps = [] if setup.by_cell else [""]  # the site's payload stays on, with no satellite's name
    signalling = payload.signalling(setup.scenario)
    demand_mbps = np.empty(0)
    if signalling:
        cell_of_user = nearest_beam(setup.cells.centres_km, places_km)
        demand_mbps = sums_by(cell_of_user, setup.users.mean_mbps, setup.beam_count)

    def assign(
        tracks: tuple[Track, ...],
        satellite_of_cell: Ints,
        is_interrupted: Bools | bool,
        excluded: Bools | None,
    ) -> Assignment:
        identities = [track.identity for track in tracks] or through_gaps
        is_covered, sweep = satellite_of_cell >= 0, None
        if signalling:
            is_covered, sweep = signalling.sweep(satellite_of_cell, len(identities), demand_mbps)
        return Assignment(
            tracks=tracks,
            numbers=[known.setdefault(identity, len(known)) for identity in identities],
            satellite_of_cell=satellite_of_cell,
            satellite_of_beam=np.where(is_covered & np.logical_not(is_interrupted), satellite_of_cell, -1),
            covered_cells=int(is_covered.sum()),
            sweep=sweep,
            excluded=excluded,
        )

    return assign


def _by_site(setup: Setup, assign: _Assign) -> Iterator[Span]:
    """A cycle belongs to whoever serves at its start."""
    scenario = setup.scenario
    streams = (_FIRST_FADING,)  # it goes on through gaps, so that runs with other masks meet the same draws
    first = np.zeros(setup.beam_count, np.int64)
    none = first - 1

    def gap(cycles: range) -> Iterator[Span]:
        if cycles:
            yield Span(cycles, assign((), none, False, None), streams)

    done = 0
    previous = None
    for interval in setup.plan.intervals:
        start = derived.cycles_to_cover(scenario, 1000 * interval.start_s)
        end = min(max(derived.cycles_to_cover(scenario, 1000 * interval.end_s), 1), setup.cycles)
        if start >= end:
            continue
        yield from gap(range(done, start))
        is_new = previous is not None and interval.track != previous
        handovers = Handovers(anchors=1, users=setup.user_count) if is_new else NO_HANDOVERS
        redraws = previous is not None
        resumed = min(start + is_new * derived.cycles_to_cover(scenario, scenario.orbit.interruption_ms), end)
        for cycles, is_interrupted in ((range(start, resumed), True), (range(resumed, end), False)):
            if cycles:
                assignment = assign((interval.track,), first, is_interrupted, None)
                yield Span(cycles, assignment, streams, handovers, redraws)
                handovers = NO_HANDOVERS
                redraws = False
        done = end
        previous = interval.track
    yield from gap(range(done, setup.cycles))


def _by_cell(setup: Setup, assign: _Assign, cell_of_user: Ints, queues: Sequence[Queues]) -> Iterator[Span]:
    """A cycle belongs to whoever was chosen on the last whole second."""
    scenario = setup.scenario
    demand_mbps = sums_by(cell_of_user, setup.users.mean_mbps, setup.beam_count)
    fleet, visibility = fleet_in_view(scenario, setup.plan, setup.satellites)
    rule = handover_rule(scenario.orbit, setup.handover)
    pause = derived.cycles_to_cover(scenario, scenario.orbit.interruption_ms)
    previous = np.full(setup.beam_count, -1)  # each cell's last satellite, however long ago
    resumes = np.zeros(setup.beam_count, np.int64)
    has_begun = False
    streams: dict[str, str] = {}
    start = 0

    def queued_bits() -> Floats:
        if len(queues) > 1:
            raise PluginResultError(
                "the handover rule reads sky.queued_bits, so each algorithm would meet other satellites; "
                'run one at a time, or sweep them, with study.sweep."scheduler.algorithms" = ["greedy", ...]'
            )
        return sums_by(cell_of_user, queues[0].queued_bits, setup.beam_count)

    choices = assignments(fleet, visibility, demand_mbps, rule, queued_bits)
    for second, (chosen, excluded) in enumerate(choices):
        end = min(derived.cycles_to_cover(scenario, 1000 * (second + 1)), setup.cycles)
        handed_over = (chosen >= 0) & (previous >= 0) & (chosen != previous)
        handovers = Handovers(anchors=int(handed_over.sum()), users=int(handed_over[cell_of_user].sum()))
        previous = np.where(chosen >= 0, chosen, previous)
        resumes[handed_over] = start + pause
        indices = np.unique(chosen[chosen >= 0])
        tracks = tuple(fleet.track(index) for index in indices)
        identities = [track.identity for track in tracks]
        if (
            identities and not has_begun
        ):  # it has the site's stream, so that alone it gives the site's results
            streams[identities[0]] = _FIRST_FADING
            has_begun = True
        since = start or -setup.warmup_cycles
        streams = {own: streams.get(own, f"fading {own} from {since}") for own in identities}
        satellite_of_cell = np.where(chosen >= 0, np.searchsorted(indices, chosen), -1)
        for stop in [*np.unique(resumes[(start < resumes) & (resumes < end)]).tolist(), end]:
            assignment = assign(tracks, satellite_of_cell, resumes > start, excluded)
            yield Span(range(start, stop), assignment, tuple(streams.values()), handovers)
            handovers = NO_HANDOVERS
            start = stop
        if end == setup.cycles:
            return
