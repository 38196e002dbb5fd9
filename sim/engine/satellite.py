"""The satellite: where it is and what reaches the ground, published up to a second ahead."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import simpy

from beamhop.arrays import Floats
from beamhop.channel.fading import Fading, cycle_correlation
from beamhop.geometry.earth import to_space_km
from beamhop.geometry.look_angles import look_angles_deg, sight_lines
from beamhop.orbit.track import Track
from sim.build.setup import Setup
from sim.engine import SECOND_US, Process
from sim.engine.weather import Weather
from sim.scenario import derived
from sim.streams import stream

_MOST_DRAWS = 250_000  # of fading, in one SkyBlock
SITE_COLUMNS = ("elevation_deg", "azimuth_deg", "range_km", "atmosphere_db", "snr_db")


class Span(NamedTuple):
    """Cycles under one satellite, or in one gap."""

    cycles: range
    track: Track | None
    serving: bool  # False in a gap, and while a handover interrupts
    handover: bool  # at its first cycle
    acquired: bool = False  # likewise: a satellite appears, in another direction than the last


class SkyBlock(NamedTuple):
    """Consecutive cycles within one second and one span. In a gap the arrays hold NaN."""

    first_cycle: int  # negative in the warm-up
    satellite: str
    serving: bool
    handover: bool  # at its first cycle
    new_second: bool  # likewise
    states: Floats  # (cycle, 6): position in km and velocity in km/s, east-north-up from the site
    site: Floats  # (cycle, SITE_COLUMNS)
    amplitudes: Floats  # (cycle, user, sub-band): on a beam's axis, over noise


class Satellite:
    def __init__(self, setup: Setup, seed: int, places_km: Floats, weather: Weather) -> None:
        link = setup.scenario.link
        self._setup, self._weather, self._budget = setup, weather, derived.budget(setup.scenario)
        self._points_km = to_space_km(np.vstack([np.zeros(2), places_km]))  # the site, then the users
        self._fading = None
        if link.fading == "rician":
            correlation = cycle_correlation(setup.scenario.time.cycle_ms, link.coherence_ms)
            shape = (setup.user_count, link.subbands)
            self._fading = Fading(
                shape,
                link.environment,
                link.frequency_ghz,
                correlation,
                stream(seed, "fading"),
                interpolated=link.k_factor == "interpolated",
            )
        self._seed = seed

    def run(self, env: simpy.Environment, skies: simpy.Store) -> Process:
        cycle_us = self._setup.scenario.time.cycle_us
        most = max(1, _MOST_DRAWS // (self._setup.user_count * self._setup.scenario.link.subbands))
        for span in _with_warm_up(spans(self._setup), self._setup.warmup_cycles):
            if span.acquired and self._fading:
                self._fading.redraw(stream(self._seed, f"fading from cycle {span.cycles.start}"))
            cycle = span.cycles.start
            while cycle < span.cycles.stop:
                left_us = SECOND_US - cycle * cycle_us % SECOND_US
                count = min(span.cycles.stop - cycle, -(-left_us // cycle_us), most)
                skies.put(self._sky(span, cycle, count))
                cycle += count
                yield env.timeout(count * cycle_us)

    def _sky(self, span: Span, first: int, count: int) -> SkyBlock:
        setup, time = self._setup, self._setup.scenario.time
        states, site = np.full((count, 6), np.nan), np.full((count, len(SITE_COLUMNS)), np.nan)
        amplitudes = np.zeros((count, setup.user_count))
        if span.track is not None:
            time_s = np.maximum(np.arange(first, first + count, dtype=np.float64), 0) * time.cycle_s
            states[:, :3], states[:, 3:] = span.track.states(time_s)
            range_km, elevation_deg = sight_lines(states[:, :3], self._points_km)
            atmosphere_db = setup.losses.loss_db(elevation_deg, self._weather.rain_db)
            snr_db = self._budget.snr_db(range_km, atmosphere_db)
            amplitudes = np.exp(snr_db[:, 1:] * (np.log(10) / 20))
            site.T[:] = (*look_angles_deg(states[:, :3]), range_km[:, 0], atmosphere_db[:, 0], snr_db[:, 0])
        if self._fading is None:
            faded = np.repeat(amplitudes[..., None], setup.scenario.link.subbands, axis=2)
        else:  # in a gap too, so that runs with other masks meet the same draws
            faded = self._fading.apply(amplitudes, np.nan_to_num(site[:, 0]))
        handover, new_second = (
            span.handover and first == span.cycles.start,
            first * time.cycle_us % SECOND_US < time.cycle_us,
        )
        name = span.track.name if span.track else ""
        return SkyBlock(first, name, span.serving, handover, new_second, states, site, faded)


def spans(setup: Setup) -> Iterator[Span]:
    """The plan in whole cycles: each belongs to whoever serves at its start."""
    scenario, done, previous = setup.scenario, 0, None
    for interval in setup.plan.intervals:
        start, end = (derived.cycles_to_cover(scenario, 1000 * s) for s in (interval.start_s, interval.end_s))
        end = min(max(end, 1), setup.cycles)
        if start < end:
            handover = previous is not None and interval.track != previous
            pause = derived.cycles_to_cover(scenario, scenario.orbit.interruption_ms) if handover else 0
            resumed = min(start + pause, end)
            yield Span(range(done, start), None, False, False)
            yield Span(range(start, resumed), interval.track, False, handover, acquired=previous is not None)
            yield Span(range(resumed, end), interval.track, True, handover and not pause)
            done, previous = end, interval.track
    yield Span(range(done, setup.cycles), None, False, False)


def _with_warm_up(measured: Iterator[Span], warmup_cycles: int) -> Iterator[Span]:
    """Through the warm-up, the satellite stays where it is at the start."""
    first = next(span for span in measured if span.cycles)
    yield first._replace(cycles=range(-warmup_cycles, 0))
    yield first
    yield from measured
