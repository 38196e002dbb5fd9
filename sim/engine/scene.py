"""The scene of each cycle: its channel, what the scheduler knows of it, and who serves."""

import dataclasses
import itertools
from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from beamhop.arrays import Floats, Ints
from beamhop.geometry.cells import nearest_beam
from beamhop.link.cycle import Link
from beamhop.link.matrices import Channel
from beamhop.link.transmitter import Transmitter
from sim.assembly import models, payload
from sim.assembly.serving import NO_HANDOVERS, Assignment
from sim.assembly.setup import Setup
from sim.engine.satellites import SkyBlock
from sim.scenario import derived

Allocate = Callable[[Channel, Floats], Ints]  # from the known channel and the bits that can be sent


@dataclasses.dataclass(slots=True, init=False)
class Conditions:
    """The part of a cycle's record that no algorithm changes. docs/results.md says what the fields mean."""

    cycle: int  # negative in the warm-up
    time_s: float
    satellite: str
    satellites: int
    covered: bool
    serving: bool
    handover: bool
    handovers: int
    user_handovers: int
    elevation_deg: float
    azimuth_deg: float
    range_km: float
    atmosphere_db: float
    snr_db: float
    occupied_beams: int
    covered_cell_share: float
    sweep_time_share: float
    signalling_w: float
    full_power_w: float
    capacity_bits: float  # measured for studies only


class Scene(NamedTuple):
    """What all algorithms meet in one cycle. Without a satellite it has no channel."""

    conditions: Conditions
    assignment: Assignment
    beam_of_user: Ints  # through a gap, where each waits: its last beam, or else the nearest
    known: Channel | None
    true: Channel | None
    cap_power_w: float  # if each satellite illuminated as many of its occupied cells as it may, all the time
    in_shadow: list[bool] | None  # for each satellite; None unless the run has a real date
    sky: SkyBlock

    def connect(
        self, transmitter: Transmitter, waiting_bits: Floats, allocate: Allocate | None = None
    ) -> Link | None:
        """Return the cycle's link, if any. The bits in a cell without a satellite make no beam active."""
        if self.known is None or self.true is None:
            return None
        if self.assignment.served is not None:
            waiting_bits = waiting_bits * self.assignment.served[self.beam_of_user]
        holders = allocate(self.known, waiting_bits) if allocate else None
        return transmitter.connect(self.beam_of_user, waiting_bits, self.known, self.true, holders)


class Scenes:
    """Steers the antennas, and remembers the channel for as long as the CSI is delayed."""

    def __init__(self, setup: Setup, places_km: Floats, *, measures_capacity: bool) -> None:
        self._setup = setup
        self._places_km = places_km
        self._antenna = models.antenna(setup, places_km)
        self._power = payload.power_model(setup.scenario)
        # Under a limit below one beam's power, the cap's reference is one beam at that limit.
        self._capped_beams = max(payload.max_lit(setup.scenario), 1)
        self._capped_beam_w = self._power.beam_w
        if not payload.max_lit(setup.scenario):
            self._capped_beam_w = self._power.backed_off_w(payload.max_share_sum(setup.scenario))
        self._history: deque[Channel] = deque(maxlen=derived.csi_delay_cycles(setup.scenario) + 1)
        self._beam_of_user: Ints | None = None  # in the latest cycle
        self._assignment: Assignment | None = None  # of the history
        self._capacity_transmitter = models.transmitter(setup) if measures_capacity else None

    def under(self, sky: SkyBlock) -> Iterator[Scene]:
        """Yield the scene of each cycle of the next block."""
        assignment = sky.assignment
        cycle_us = self._setup.scenario.time.cycle_us
        name = assignment.names[assignment.main] if assignment.tracks else ""
        satellites = len(assignment.tracks)
        handovers = sky.handovers
        views = np.transpose(sky.site).tolist()
        shadows = itertools.repeat(None) if sky.in_shadow is None else sky.in_shadow.tolist()
        covered_cell_share = assignment.covered_cells / len(assignment.satellite_of_cell)
        if assignment.sweep != self._power.sweep:
            self._power = dataclasses.replace(self._power, sweep=assignment.sweep)
            if self._capacity_transmitter:
                hertz_seconds = payload.hertz_seconds(self._setup.scenario, assignment.sweep)
                self._capacity_transmitter = self._capacity_transmitter.retimed(hertz_seconds)
        counted_beams = None
        for cycle, view, in_shadow, (beams, known, true) in zip(
            itertools.count(sky.first_cycle), views, shadows, self._channels(sky)
        ):
            if beams is not counted_beams:
                counted_beams = beams
                occupied, full_power_w, cap_power_w = self._references(assignment, beams)
            elevation_deg, azimuth_deg, range_km, atmosphere_db, snr_db = view
            conditions = Conditions()
            conditions.cycle = cycle
            conditions.time_s = cycle * cycle_us / 1e6
            conditions.satellite = name
            conditions.satellites = satellites
            conditions.covered = satellites > 0
            conditions.serving = true is not None
            conditions.handover = handovers.anchors > 0
            conditions.handovers = handovers.anchors
            conditions.user_handovers = handovers.users
            conditions.elevation_deg = elevation_deg
            conditions.azimuth_deg = azimuth_deg
            conditions.range_km = range_km
            conditions.atmosphere_db = atmosphere_db
            conditions.snr_db = snr_db
            conditions.occupied_beams = occupied
            conditions.covered_cell_share = covered_cell_share
            conditions.sweep_time_share = assignment.sweep.time_share if assignment.sweep else 0.0
            conditions.signalling_w = self._power.signalling_w
            conditions.full_power_w = full_power_w
            conditions.capacity_bits = 0.0
            scene = Scene(conditions, assignment, beams, known, true, cap_power_w, in_shadow, sky)
            if self._capacity_transmitter:
                conditions.capacity_bits = _capacity_bits(scene, self._capacity_transmitter)
            yield scene
            handovers = NO_HANDOVERS

    def _channels(self, sky: SkyBlock) -> Iterator[tuple[Ints, Channel | None, Channel | None]]:
        """Yield each user's beam, the known channel and the true one. After a gap the CSI is fresh."""
        assignment = sky.assignment
        if not assignment.serves_any:
            self._history.clear()
            if self._beam_of_user is None:
                self._beam_of_user = nearest_beam(self._setup.cells.centres_km, self._places_km)
            yield from itertools.repeat((self._beam_of_user, None, None))
        for true, beams in self._antenna.channels(sky.states, sky.amplitudes, assignment.satellite_of_beam):
            if assignment is not self._assignment:
                self._hand_over(assignment, true, beams)
            self._beam_of_user = beams
            self._history.append(true)
            yield beams, self._history[0], true

    def _references(self, assignment: Assignment, beam_of_user: Ints) -> tuple[int, float, float]:
        """Return the number of occupied beams, and the power with all on and with the cap's many on."""
        power = self._power
        payloads = len(assignment.numbers)
        users = np.bincount(beam_of_user)
        if assignment.served is None and payloads == 1:
            occupied = [int(np.count_nonzero(users))]
        else:
            occupied = np.bincount(assignment.satellite_of_beam[users.nonzero()] + 1).tolist()[1:]
        capped_w = self._capped_beam_w * sum(min(own, self._capped_beams) for own in occupied)
        return (
            sum(occupied),
            power.mean_w(power.beam_w * sum(occupied), payloads),
            power.mean_w(capped_w, payloads),
        )

    def _hand_over(self, assignment: Assignment, fresh: Channel, beam_of_user: Ints) -> None:
        """Put a fresh measurement into the history for each cell that has a new satellite."""
        before = self._assignment
        self._assignment = assignment
        if before is None or self._history.maxlen == 1:
            return
        earlier = {track: satellite for satellite, track in enumerate(before.tracks)}
        was = np.array([*(earlier.get(track, -2) for track in assignment.tracks), -1])
        changed = was[assignment.satellite_of_beam] != before.satellite_of_beam
        if (changed | (assignment.satellite_of_beam < 0)).all():
            self._history.clear()
        for age, old in enumerate(self._history.copy()):
            amplitudes = fresh.amplitudes.copy()
            kept = np.flatnonzero(was >= 0)[:, None]
            users = np.flatnonzero(~changed[beam_of_user])
            amplitudes[kept, users] = old.amplitudes[was[kept], users]
            gains = np.where(changed[beam_of_user, None] | changed, fresh.gains, old.gains)
            self._history[age] = Channel(gains, amplitudes, assignment.satellite_of_beam)


def _capacity_bits(scene: Scene, transmitter: Transmitter) -> float:
    """Return what a cycle would carry if all users had endless demand, whatever the queues hold."""
    link = scene.connect(transmitter, np.ones(len(scene.beam_of_user)))
    if link is None:
        return 0.0
    return float(link.delivered_bits(np.ones((link.settings.beams, link.settings.slots), dtype=bool)).sum())
