"""Who serves the site when: settled before a run, and small enough to send to a worker."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from beamhop.errors import InputError
from beamhop.orbit.elements import Elements
from beamhop.orbit.handover import Policy, turns
from beamhop.orbit.health import plausible
from beamhop.orbit.observer import DAY_S, Observer
from beamhop.orbit.search import find_arcs, highest_elevation_deg
from beamhop.orbit.sky import Sky
from beamhop.orbit.track import FixedTrack, Sgp4Track, Track

DEFAULT_START = datetime(2025, 1, 1, tzinfo=UTC)  # skyfield's builtin tables have measured UT1 here
SEARCH_DAYS = 7
_SEARCH_S = SEARCH_DAYS * DAY_S
_SYNCHRONOUS_PER_DAY = (0.9, 1.1)  # revolutions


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


def fixed_plan(altitude_km: float, elevation_deg: float, duration_s: float, start: datetime) -> Plan:
    """Return the plan in which a satellite that stands still serves throughout."""
    track = FixedTrack(altitude_km, elevation_deg)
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
    return Plan(start, duration_s, tuple(intervals))


def _remedy(sky: Sky, highest_deg: float, others: str) -> str:
    """Return what to do when nothing rises. No mask helps a satellite that stays below the horizon."""
    remedy = f"lower orbit.min_elevation_deg, or {others}" if highest_deg > 0 else others
    slowest, fastest = _SYNCHRONOUS_PER_DAY
    if all(slowest < satellite.revolutions_per_day < fastest for satellite in sky.satellites):
        remedy += (
            '. A geosynchronous satellite keeps to its longitude; orbit.kind = "fixed" '
            "puts one at the orbit.elevation_deg that you give"
        )
    return remedy
