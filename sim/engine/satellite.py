"""The satellite: where it is and what reaches the ground, published up to a second ahead."""

from typing import NamedTuple

import numpy as np
import simpy

from beamhop.arrays import Floats
from beamhop.channel.shadowing import draw_shadowing
from beamhop.geometry.earth import to_space_km
from beamhop.geometry.look_angles import look_angles_deg
from beamhop.orbit.track import Track
from sim.build import models
from sim.build.paths import PathModel
from sim.build.setup import Setup
from sim.engine import SECOND_US, Process
from sim.engine.spans import Span, spans
from sim.engine.weather import Weather
from sim.streams import stream

_MOST_DRAWS = 250_000  # of fading, in one SkyBlock


class SiteView(NamedTuple):
    """The satellite as the site sees it, in each of some cycles."""

    elevation_deg: Floats
    azimuth_deg: Floats
    range_km: Floats
    atmosphere_db: Floats
    snr_db: Floats


class SkyBlock(NamedTuple):
    """Consecutive cycles within one second and one span. In a gap the arrays hold NaN."""

    first_cycle: int  # negative in the warm-up
    satellite: str
    serving: bool
    handover: bool  # at its first cycle
    new_second: bool  # likewise
    states: Floats  # (cycle, 6): position in km and velocity in km/s, east-north-up from the site
    site: SiteView
    snr_db: Floats  # (cycle, user): on boresight, before fading
    amplitudes: Floats  # (cycle, user, sub-band): on boresight, over noise


class Satellite:
    """The process that flies the plan, and publishes each user's link budget and fading."""

    def __init__(self, setup: Setup, seed: int, places_km: Floats, weather: Weather) -> None:
        self._setup = setup
        self._seed = seed
        self._weather = weather
        self._paths = PathModel(setup)
        self._shadowing = models.shadowing(setup)
        self._fading = models.fading(setup, seed)
        self._points_km = to_space_km(np.vstack([np.zeros(2), places_km]))  # the site, then the users

    def run(self, env: simpy.Environment, skies: simpy.Store) -> Process:
        """Publish one block after another, each at its first cycle."""
        cycle_us = self._setup.scenario.time.cycle_us
        most = max(1, _MOST_DRAWS // (self._setup.user_count * self._setup.scenario.link.subbands))
        for span in spans(self._setup):
            if span.acquired and self._fading:
                self._fading.redraw(stream(self._seed, f"fading from cycle {span.cycles.start}"))
            cycle = span.cycles.start
            while cycle < span.cycles.stop:
                left_us = SECOND_US - cycle * cycle_us % SECOND_US
                count = min(span.cycles.stop - cycle, -(-left_us // cycle_us), most)
                skies.put(self._block(span, cycle, count))
                cycle += count
                yield env.timeout(count * cycle_us)

    def _block(self, span: Span, first: int, count: int) -> SkyBlock:
        scenario = self._setup.scenario
        if span.track is None:
            states = np.full((count, 6), np.nan)
            site = SiteView(*np.full((len(SiteView._fields), count), np.nan))
            snr_db = np.full((count, self._setup.user_count), -np.inf)
        else:
            time_s = np.maximum(np.arange(first, first + count, dtype=np.float64), 0) * scenario.time.cycle_s
            position_km, velocity_km_s = span.track.states(time_s)
            states = np.concatenate([position_km, velocity_km_s], axis=1)
            site, snr_db = self._link_budget(span.track, position_km)
        amplitudes = np.exp(snr_db * (np.log(10) / 20))
        if self._fading is None:
            faded = np.repeat(amplitudes[..., None], scenario.link.subbands, axis=2)
        else:  # in a gap too, so that runs with other masks meet the same draws
            faded = self._fading.apply(amplitudes, site.elevation_deg if span.track else np.zeros(count))
        return SkyBlock(
            first_cycle=first,
            satellite=span.track.name if span.track else "",
            serving=span.serving,
            handover=span.handover and first == span.cycles.start,
            new_second=first * scenario.time.cycle_us % SECOND_US < scenario.time.cycle_us,
            states=states,
            site=site,
            snr_db=snr_db,
            amplitudes=faded,
        )

    def _link_budget(self, track: Track, position_km: Floats) -> tuple[SiteView, Floats]:
        """Return the site's view, and each user's SNR on boresight as (cycle, user)."""
        paths = self._paths.paths(position_km, self._points_km, self._weather.rain_db)
        # Copies, since the log keeps the site's view and should not keep every user's with it.
        at_site = (values[:, 0].copy() for values in (paths.range_km, paths.atmosphere_db, paths.snr_db))
        snr_db = paths.snr_db[:, 1:]
        if self._shadowing:
            draws = draw_shadowing(self._setup.user_count, stream(self._seed, f"shadowing {track.identity}"))
            snr_db = snr_db - self._shadowing.loss_db(draws, paths.elevation_deg[:, 1:])
        return SiteView(*look_angles_deg(position_km), *at_site), snr_db
