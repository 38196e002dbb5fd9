"""Who serves the site when: settled before a run, and small enough to send to a worker."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Literal, NamedTuple

import numpy as np

from beamhop.arrays import Floats
from beamhop.errors import InputError
from beamhop.orbit.elements import Elements
from beamhop.orbit.observer import DAY_S, Observer
from beamhop.orbit.passes import Arc, Progress, find_arcs, highest_elevation_deg
from beamhop.orbit.sky import Sky, plausible
from beamhop.orbit.track import Sgp4Track, Track

DEFAULT_START = datetime(2025, 1, 1, tzinfo=UTC)  # skyfield's builtin tables have measured UT1 here
SEARCH_DAYS = 7
_SEARCH_S = SEARCH_DAYS * DAY_S
_SYNCHRONOUS_PER_DAY = (0.9, 1.1)  # revolutions
Policy = Literal["longest", "highest"]
_BLOCK_S = 30


@dataclass(frozen=True)
class ServiceInterval:
    """The time for which one satellite serves the site without a break."""

    start_s: float
    end_s: float
    track: Track


@dataclass(frozen=True)
class Plan:
    """Which satellite serves the site when, in seconds from `start`.

    The service intervals are sorted, disjoint and within [0, duration_s]. Between them nobody is served.
    """

    start: datetime
    duration_s: float
    intervals: tuple[ServiceInterval, ...]
    satellite_count: int = 1  # of those in orbit, whether they serve or not


def fixed_plan(track: Track, duration_s: float, start: datetime) -> Plan:
    """Return the plan in which a satellite that stands still serves throughout."""
    return Plan(start, duration_s, (ServiceInterval(0.0, duration_s, track),))


def pass_plan(
    satellite: Elements,
    site_deg: tuple[float, float],
    start: datetime,
    mask_deg: float,
    duration_s: float | None,
) -> Plan:
    """Return the plan of the next pass from its rise, or from `start` if it is under way.

    Without a duration the plan ends at the set. A longer one runs on through gaps and later passes.
    """
    sky = Sky(plausible([satellite], start), Observer.at(site_deg, start), _SEARCH_S)
    arcs = find_arcs(sky, _SEARCH_S, mask_deg)
    if not arcs:
        sky.warn_of_decays(_SEARCH_S)
        highest_deg = highest_elevation_deg(sky, _SEARCH_S)
        raise InputError(
            f"{satellite.name} has no pass above {mask_deg:g}° within {SEARCH_DAYS} days of "
            f"{start:%Y-%m-%d %H:%M} UTC: its highest elevation is {highest_deg:.1f}°; "
            + _remedy(sky, highest_deg, "choose another satellite, site or orbit.start")
        )
    wait_s = max(arcs[0].rise_s, 0.0)
    set_s = arcs[0].set_s - wait_s
    if duration_s is None:
        duration_s = set_s
        if math.isinf(duration_s):
            raise InputError(
                f"{satellite.name} never sets below {mask_deg:g}°, so its pass has no end; "
                "set time.duration_s"
            )
    end_s = wait_s + duration_s + 1  # a decay may be what ends the pass
    Sky([satellite], sky.observer, end_s).warn_of_decays(end_s)
    track = Sgp4Track(satellite, Observer.at(site_deg, start + timedelta(seconds=wait_s)))
    return follow(track, set_s, mask_deg, duration_s)


def follow(track: Sgp4Track, set_s: float, mask_deg: float, duration_s: float) -> Plan:
    """Return the plan for one satellite that is known to serve from its observer's start until `set_s`."""
    intervals = [ServiceInterval(0.0, min(set_s, duration_s), track)]
    if duration_s > set_s:
        arcs = find_arcs(Sky([track.satellite], track.observer, duration_s), duration_s, mask_deg)
        intervals += [
            ServiceInterval(arc.rise_s, min(arc.set_s, duration_s), track)
            for arc in arcs
            if arc.rise_s > set_s
        ]
    return Plan(track.observer.start, duration_s, tuple(intervals))


def handover_plan(
    satellites: Sequence[Elements],
    site_deg: tuple[float, float],
    start: datetime,
    duration_s: float,
    mask_deg: float,
    policy: Policy,
    hysteresis_deg: float,
) -> Plan:
    """Return the plan in which one satellite serves at a time. `handover.turns` describes the policies."""
    sky = Sky(plausible(satellites, start), Observer.at(site_deg, start), duration_s)
    sky.warn_of_decays(duration_s)
    arcs = find_arcs(sky, duration_s, mask_deg)
    if not arcs:
        highest_deg = highest_elevation_deg(sky, duration_s)
        others = "lengthen time.duration_s, or choose other satellites or another orbit.start"
        raise InputError(
            f"no satellite rises above {mask_deg:g}° within {duration_s:g} s "
            f"of {start:%Y-%m-%d %H:%M} UTC: the highest elevation is "
            f"{highest_deg:.1f}°; {_remedy(sky, highest_deg, others)}"
        )
    intervals = (
        ServiceInterval(turn.start_s, turn.end_s, Sgp4Track(sky.satellites[turn.satellite], sky.observer))
        for turn in turns(sky, arcs, duration_s, policy, hysteresis_deg)
    )
    return Plan(start, duration_s, tuple(intervals), len(sky.satellites))


def _remedy(sky: Sky, highest_deg: float, others: str) -> str:
    """Return what to do when nothing rises. No mask helps a satellite that stays below the horizon."""
    remedy = f"lower orbit.min_elevation_deg, or {others}" if highest_deg > 0 else others
    slowest, fastest = _SYNCHRONOUS_PER_DAY
    if all(slowest < satellite.revolutions_per_day < fastest for satellite in sky.satellites):
        remedy += (
            '. A geosynchronous satellite keeps to its longitude; orbit.kind = "fixed" '
            "puts one at the orbit.positions or the orbit.elevation_deg that you give"
        )
    return remedy


class Turn(NamedTuple):
    """A service interval, with the satellite as its index in the sky."""

    start_s: float
    end_s: float
    satellite: int


def turns(
    sky: Sky, arcs: Sequence[Arc], duration_s: float, policy: Policy, hysteresis_deg: float
) -> Iterator[Turn]:
    """Yield each satellite's turn of service, in the order of time.

    `longest` holds a satellite until it sets, then takes the one that sets last. No choice has fewer
    handovers. `highest` takes the highest, and keeps it until it sets or, on a whole second, another stands
    more than `hysteresis_deg` above it.
    """
    satellites = np.array([arc.satellite for arc in arcs], dtype=np.int64)
    rise_s = np.array([arc.rise_s for arc in arcs])
    set_s = np.array([arc.set_s for arc in arcs])
    peak_deg = np.array([arc.max_elevation_deg for arc in arcs])

    def overtaken_s(satellite: int, from_s: float, until_s: float) -> float:
        """Return the first whole second on which a rival beats the satellite, or else `until_s`."""
        for first_s in range(math.floor(from_s) + 1, math.ceil(until_s), _BLOCK_S):
            time_s = np.arange(first_s, min(first_s + _BLOCK_S, until_s), dtype=np.float64)
            needed_deg = sky.elevation_table_deg(np.array([satellite]), time_s) + hysteresis_deg
            in_view = (rise_s < time_s[-1]) & (set_s > time_s[0])
            rivals = in_view & (peak_deg > needed_deg.min()) & (satellites != satellite)
            if rivals.any():
                beaten = (sky.elevation_table_deg(satellites[rivals], time_s) > needed_deg).any(axis=0)
                if beaten.any():
                    return float(time_s[beaten.argmax()])
        return until_s

    progress = Progress("Planning the handovers")
    now_s = 0.0
    while now_s < duration_s and (set_s > now_s).any():
        progress.reached(now_s / duration_s)
        now_s = max(now_s, float(rise_s[set_s > now_s].min()))
        visible = np.flatnonzero((rise_s <= now_s) & (set_s > now_s))
        if policy == "longest":
            merit = set_s[visible]
        else:
            merit = sky.elevations_deg(satellites[visible], np.full(len(visible), now_s))
        best = visible[merit.argmax()]
        serving = int(satellites[best])
        end_s = min(float(set_s[best]), duration_s)
        if policy == "highest":
            end_s = overtaken_s(serving, now_s, end_s)
        yield Turn(now_s, end_s, serving)
        now_s = end_s


@dataclass(frozen=True)
class LaterTrack:
    """A track whose clock starts `offset_s` later."""

    track: Track
    offset_s: float

    @property
    def name(self) -> str:
        """The satellite's name."""
        return self.track.name

    @property
    def identity(self) -> str:
        """The text that tells the satellite from all others."""
        return self.track.identity

    def states(self, time_s: Floats) -> tuple[Floats, Floats]:
        """Return the positions and velocities, as `Track.states` does."""
        return self.track.states(time_s + self.offset_s)


def excerpt(plan: Plan, offset_s: float, duration_s: float) -> Plan:
    """Return the part of the plan that begins at `offset_s`, with its seconds counted from there."""
    intervals = (
        ServiceInterval(
            max(interval.start_s - offset_s, 0.0),
            min(interval.end_s - offset_s, duration_s),
            LaterTrack(interval.track, offset_s),
        )
        for interval in plan.intervals
        if interval.end_s > offset_s and interval.start_s < offset_s + duration_s
    )
    return Plan(plan.start + timedelta(seconds=offset_s), duration_s, tuple(intervals), plan.satellite_count)
