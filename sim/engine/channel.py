"""The channel of each cycle, and what the scheduler knows of it."""

from collections import deque
from typing import NamedTuple

from beamhop.arrays import Floats, Ints
from beamhop.link.association import nearest_beam
from beamhop.link.matrices import Channel
from sim.build import models
from sim.build.setup import Setup
from sim.engine.satellite import SkyBlock
from sim.scenario import derived


class ChannelState(NamedTuple):
    """What all algorithms meet in one cycle."""

    elevation_deg: float
    beam_of_user: Ints
    known: Channel
    true: Channel


class ChannelTracker:
    """Steers the antenna, and remembers the channel for as long as the CSI is delayed."""

    def __init__(self, setup: Setup, places_km: Floats) -> None:
        self._setup = setup
        self._places_km = places_km
        self._antenna = models.antenna(setup, places_km)
        self._history: deque[Channel] = deque(maxlen=derived.csi_delay_cycles(setup.scenario) + 1)
        self._latest_beams: Ints | None = None

    def begin(self, sky: SkyBlock) -> None:
        """Take note of the next block. A new satellite starts from a fresh measurement."""
        if sky.handover or not sky.serving:
            self._history.clear()

    def state(self, sky: SkyBlock, row: int) -> ChannelState:
        """Return the next cycle's channel. A satellite must be serving."""
        gains, self._latest_beams = self._antenna.gains(sky.states[row])
        true = Channel(gains, sky.amplitudes[row])
        self._history.append(true)
        return ChannelState(sky.site.elevation_deg.item(row), self._latest_beams, self._history[0], true)

    def waiting_beams(self) -> Ints:
        """Return the beam in which each user waits through a gap: its last one, or else the nearest."""
        if self._latest_beams is None:
            self._latest_beams = nearest_beam(self._setup.cells.centres_km, self._places_km)
        return self._latest_beams
