"""The channel of each cycle, and what the scheduler knows of it."""

import itertools
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from beamhop.arrays import Bools, Floats, Ints
from beamhop.geometry.cells import nearest_beam
from beamhop.link.matrices import Channel
from sim.assembly import models
from sim.assembly.setup import Setup
from sim.engine.satellite import SkyBlock
from sim.engine.spans import Assignment
from sim.scenario import derived


class ChannelState(NamedTuple):
    """What all algorithms meet in one cycle."""

    elevation_deg: float
    beam_of_user: Ints
    known: Channel
    true: Channel
    served: Bools | None  # whether each beam has a satellite; None if all have


class ChannelTracker:
    """Steers the antennas, and remembers the channel for as long as the CSI is delayed."""

    def __init__(self, setup: Setup, places_km: Floats) -> None:
        self._setup = setup
        self._places_km = places_km
        self._antenna = models.antenna(setup, places_km)
        self._history: deque[Channel] = deque(maxlen=derived.csi_delay_cycles(setup.scenario) + 1)
        self._latest_beams: Ints | None = None
        self._assignment: Assignment | None = None  # of the history

    def states(self, sky: SkyBlock) -> Iterator[ChannelState | None]:
        """Yield the channel of each cycle of the next block, or None if no satellite serves.

        After a gap, every cell starts from a fresh measurement.
        """
        assignment = sky.assignment
        if not assignment.serves_any:
            self._history.clear()
            yield from itertools.repeat(None, len(sky.states))
            return
        served = None if assignment.serves_all else assignment.satellite_of_beam >= 0
        channels = self._antenna.channels(sky.states, sky.amplitudes, assignment.satellite_of_beam)
        for elevation_deg, (true, beams) in zip(sky.site.elevation_deg.tolist(), channels, strict=True):
            if assignment is not self._assignment:
                self._hand_over(assignment, true, beams)
            self._latest_beams = beams
            self._history.append(true)
            yield ChannelState(elevation_deg, beams, self._history[0], true, served)

    def waiting_beams(self) -> Ints:
        """Return the beam in which each user waits through a gap: its last one, or else the nearest."""
        if self._latest_beams is None:
            self._latest_beams = nearest_beam(self._setup.cells.centres_km, self._places_km)
        return self._latest_beams

    def _hand_over(self, assignment: Assignment, fresh: Channel, beam_of_user: Ints) -> None:
        """Put a fresh measurement into the history for each cell that has a new satellite."""
        before = self._assignment
        self._assignment = assignment
        if before is None or self._history.maxlen == 1:
            return
        earlier = {track: satellite for satellite, track in enumerate(before.tracks)}
        was = np.array([*(earlier.get(track, -2) for track in assignment.tracks), -1])
        changed = was[assignment.satellite_of_beam] != before.satellite_of_beam
        if changed.all():
            self._history.clear()
        for age, old in enumerate(self._history.copy()):
            amplitudes = fresh.amplitudes.copy()
            kept = np.flatnonzero(was >= 0)[:, None]
            users = np.flatnonzero(~changed[beam_of_user])
            amplitudes[kept, users] = old.amplitudes[was[kept], users]
            gains = np.where(changed[beam_of_user, None] | changed, fresh.gains, old.gains)
            self._history[age] = Channel(gains, amplitudes, assignment.satellite_of_beam)
