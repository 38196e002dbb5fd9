"""The satellites and the weather: what reaches the ground, published up to a second ahead."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import simpy

from beamhop.arrays import Bools, Floats, Ints
from beamhop.channel.fading import Fading
from beamhop.channel.shadowing import ShadowingDraws, draw_shadowing
from beamhop.channel.weather import Moment
from beamhop.geometry.earth import look_angles_deg, sight_lines
from beamhop.orbit.observer import Observer
from beamhop.orbit.sun import Sunlight
from sim.assembly import models
from sim.assembly.atmosphere import Atmosphere
from sim.assembly.models import PathModel
from sim.assembly.serving import NO_HANDOVERS, Assignment, Handovers, Serving, Span
from sim.assembly.setup import Setup
from sim.engine import SECOND_US, Mailbox, Process
from sim.scenario import derived
from sim.streams import stream

_MOST_DRAWS = 250_000  # of fading, in one SkyBlock
_MOST_CYCLES = 1000  # whose positions are worked out at once
_DB_TO_LOG_AMPLITUDE = np.log(10) / 20


class Air:
    """The process that holds the present atmosphere, for the satellites to read."""

    def __init__(self, atmosphere: Atmosphere) -> None:
        self._weather = atmosphere.weather
        self._levels: Floats | None = None  # that nobody has read yet, as under cycles of many seconds
        self._moment = Moment(atmosphere.losses, rain_db=None)

    @property
    def now(self) -> Moment:
        """The atmosphere in this second."""
        if self._weather and self._levels is not None:
            self._moment = self._weather.at(self._levels)
            self._levels = None
        return self._moment

    def run(self, env: simpy.Environment, levels: Iterator[Floats], warmup_us: int) -> Process:
        """Step the weather each second. That of the first second holds through the warm-up."""
        self._levels = next(levels)
        yield env.timeout(warmup_us + SECOND_US)
        while True:
            self._levels = next(levels)
            yield env.timeout(SECOND_US)


class SiteView(NamedTuple):
    """The satellite as the site sees it, in each of some cycles.

    If each cell has its own, these are means over the cells, and the azimuth is that of the main satellite.
    """

    elevation_deg: Floats
    azimuth_deg: Floats
    range_km: Floats
    atmosphere_db: Floats
    snr_db: Floats


class SkyBlock(NamedTuple):
    """Consecutive cycles within one second and one span. In a gap the site's view holds NaN."""

    first_cycle: int  # negative in the warm-up
    assignment: Assignment
    satellite_of_user: Ints  # or -1
    handovers: Handovers  # at its first cycle
    new_second: bool  # likewise
    states: Floats  # (cycle, satellite, 6): position in km and velocity in km/s, east-north-up from the site
    site: SiteView
    in_shadow: Bools | None  # (cycle, satellite); None unless the run has a real date
    rain_db: Floats | None  # (cell,), at 45° of elevation; None if the atmosphere never changes
    snr_db: Floats  # (cycle, satellite, user): on boresight, before fading
    amplitudes: Floats  # (cycle, satellite, user, sub-band): on boresight, over noise


class _Flight(NamedTuple):
    """Where the satellites are in some cycles, as in a `SkyBlock`."""

    states: Floats
    in_shadow: Bools | None

    def part(self, cycles: slice) -> "_Flight":
        return _Flight(self.states[cycles], None if self.in_shadow is None else self.in_shadow[cycles])


def _by_second(cycles: range, cycle_us: int) -> Iterator[range]:
    """Yield the cycles that start in each second. Very short ones come in several parts."""
    while cycles:
        left_us = SECOND_US - cycles.start * cycle_us % SECOND_US
        count = min(-(-left_us // cycle_us), _MOST_CYCLES)
        yield cycles[:count]
        cycles = cycles[count:]


class Satellites:
    """The process that flies the satellites in service, and publishes each user's link budget and fading."""

    def __init__(self, setup: Setup, seed: int, places_km: Floats, serving: Serving, air: Air) -> None:
        self._setup = setup
        self._seed = seed
        self._serving = serving
        self._air = air
        self._to_users = PathModel(setup, places_km, compiled=True)
        self._to_anchors = PathModel(setup, serving.anchors_km)
        self._terminal_offsets_db = models.terminal_offsets_db(setup)
        self._shadowing = models.shadowing(setup)
        self._terminal = models.terminal(setup)
        self._fadings: dict[str, Fading | None] = {}  # by stream, in the order of the payloads
        self._shadowings: dict[str, ShadowingDraws] = {}  # by identity, in the order of the satellites
        self._sunlight = None
        if derived.has_date(setup.scenario):
            self._sunlight = Sunlight(Observer.at(setup.scenario.site.degrees, setup.plan.start))
        self._anchors_km = self._to_anchors.points_km
        self._users_km = self._to_users.points_km
        occupied, self._occupied_of_user = np.unique(serving.anchor_of_user, return_inverse=True)
        self._occupied_km = self._anchors_km[occupied]

    def run(self, env: simpy.Environment, skies: Mailbox) -> Process:
        """Publish one block after another, each at its first cycle."""
        setup = self._setup
        cycle_us = setup.scenario.time.cycle_us
        for span in self._serving.spans:
            self._draw_for(span)
            draws = setup.user_count * setup.scenario.link.subbands * max(len(span.assignment.tracks), 1)
            at_once = max(1, _MOST_DRAWS // draws)
            satellite_of_user = span.assignment.satellite_of_cell[self._serving.anchor_of_user]
            for cycles in _by_second(span.cycles, cycle_us):
                flight = self._flight(span.assignment, cycles)
                for first in range(0, len(cycles), at_once):
                    some = slice(first, first + at_once)
                    skies.put(self._block(span, satellite_of_user, cycles[some], flight.part(some)))
                    yield env.timeout(len(cycles[some]) * cycle_us)

    def _draw_for(self, span: Span) -> None:
        """Keep the fading and the shadowing of the satellites that stay, and draw those of the new ones."""
        seed = self._seed
        self._fadings = {
            name: self._fadings.get(name) or models.fading(self._setup, stream(seed, name))
            for name in span.fading_streams
        }
        for fading in self._fadings.values():
            if fading and span.redraws_fading:
                fading.redraw(stream(seed, f"fading from cycle {span.cycles.start}"))
        self._shadowings = {
            track.identity: self._shadowings.get(track.identity)
            or draw_shadowing(self._setup.user_count, stream(seed, f"shadowing {track.identity}"))
            for track in span.assignment.tracks
            if self._shadowing
        }
        if self._shadowings:
            self._shadowing_draws = ShadowingDraws(*np.stack(list(self._shadowings.values()), axis=1))

    def _flight(self, assignment: Assignment, cycles: range) -> _Flight:
        time_s = np.maximum(np.arange(cycles.start, cycles.stop, dtype=np.float64), 0)
        time_s *= self._setup.scenario.time.cycle_s
        states = np.empty((len(cycles), len(assignment.tracks), 6))
        for satellite, track in enumerate(assignment.tracks):
            states[:, satellite, :3], states[:, satellite, 3:] = track.states(time_s)
        return _Flight(states, ~self._sunlight.falls_on(time_s, states[..., :3]) if self._sunlight else None)

    def _block(self, span: Span, satellite_of_user: Ints, cycles: range, flight: _Flight) -> SkyBlock:
        cycle_us = self._setup.scenario.time.cycle_us
        first, count = cycles.start, len(cycles)
        positions_km = flight.states[..., :3]
        distinct_km = positions_km[:1] if (positions_km == positions_km[0]).all() else positions_km
        snr_db = self._snr_db(distinct_km)
        amplitudes = np.exp(snr_db * _DB_TO_LOG_AMPLITUDE)
        if len(distinct_km) < count:  # satellites that stand still have one budget
            snr_db = snr_db.repeat(count, axis=0)
            amplitudes = amplitudes.repeat(count, axis=0)
        if self._terminal and len(span.assignment.tracks) > 1:
            amplitudes *= self._terminal(positions_km, self._users_km, satellite_of_user)
        rain_db = self._air.now.rain_db
        return SkyBlock(
            first_cycle=first,
            assignment=span.assignment,
            satellite_of_user=satellite_of_user,
            handovers=span.handovers if first == span.cycles.start else NO_HANDOVERS,
            new_second=first * cycle_us % SECOND_US < cycle_us,
            states=flight.states,
            site=self._site_view(span.assignment, positions_km),
            in_shadow=flight.in_shadow,
            rain_db=None if rain_db is None else np.broadcast_to(rain_db, self._setup.beam_count),
            snr_db=snr_db,
            amplitudes=self._faded(amplitudes, positions_km),
        )

    def _site_view(self, assignment: Assignment, positions_km: Floats) -> SiteView:
        """Return the means over the anchors that are served, each towards its own satellite."""
        if not assignment.tracks:
            return SiteView(*np.full((len(SiteView._fields), len(positions_km)), np.nan))
        own = assignment.satellite_of_cell[: len(self._anchors_km)]
        served = np.flatnonzero(own >= 0)
        paths = self._to_anchors.paired(positions_km[:, own[served]], served, self._air.now.losses)
        range_km, elevation_deg, atmosphere_db, snr_db = np.mean(paths, axis=2)
        azimuth_deg = look_angles_deg(positions_km[:, assignment.main])[1]
        return SiteView(elevation_deg, azimuth_deg, range_km, atmosphere_db, snr_db)

    def _snr_db(self, positions_km: Floats) -> Floats:
        """Return the SNR on boresight of each (cycle, satellite, user), with its shadowing."""
        shape = (*positions_km.shape[:2], len(self._users_km))
        paths = self._to_users.paths(positions_km.reshape(-1, 3), self._air.now.losses)
        snr_db = paths.snr_db.reshape(shape)
        if self._terminal_offsets_db is not None:
            snr_db += self._terminal_offsets_db
        elevation_deg = paths.elevation_deg.reshape(shape)
        if self._shadowing and self._shadowings:
            snr_db -= self._shadowing.loss_db(self._shadowing_draws, elevation_deg)
        return snr_db

    def _faded(self, amplitudes: Floats, positions_km: Floats) -> Floats:
        """Return (cycle, satellite, user) amplitudes on each sub-band, with their fading."""
        count, satellites, users = amplitudes.shape
        fadings = [fading for fading in self._fadings.values() if fading]
        if not fadings:
            return np.repeat(amplitudes[..., None], self._setup.scenario.link.subbands, axis=3)
        if not satellites:  # a powered payload's stream goes on through a gap
            return fadings[0].apply(np.zeros((count, users)), np.zeros(count))[:, None][:, :0]
        anchor_deg = sight_lines(positions_km.reshape(-1, 3), self._occupied_km)[1].reshape(
            count, satellites, -1
        )
        if len(self._occupied_km) > 1:
            anchor_deg = anchor_deg[..., self._occupied_of_user]
        faded = [
            fading.apply(amplitudes[:, satellite], anchor_deg[:, satellite])
            for satellite, fading in enumerate(fadings)
        ]
        return faded[0][:, None] if satellites == 1 else np.stack(faded, axis=1)
