"""Warnings about runs that are valid, yet whose results could mislead."""

import logging
from collections.abc import Iterator

import numpy as np

from beamhop.geometry.earth import CENTRE_KM, EARTH_RADIUS_KM
from sim.assembly import probes
from sim.assembly.setup import Setup
from sim.scenario import derived
from sim.scenario.schema import Scenario

_log = logging.getLogger(__name__)
_MOST_PROBED = 64  # points of a sweep
_ALTITUDE_TOLERANCE = 0.1  # of the satellites' own
_MOST_WAITING = 0.05  # of the offered bits


def warn_before(scenario: Scenario, setups: list[Setup]) -> None:
    """Log each kind of warning once, for the first point of a sweep that earns it."""
    distinct = list({_probed_keys(setup): setup for setup in setups}.values())
    stride = len(distinct) // _MOST_PROBED + 1
    probed = distinct[(len(distinct) - 1) % stride :: stride]  # evenly spread, and ending on the last
    kinds = (
        (warning for setup in setups for warning in derived.too_short(setup.scenario, setup.cycles)),
        (warning for setup in setups for warning in _withheld_bounds(setup)),
        (warning for setup in setups if scenario.study for warning in _one_sky(setup)),
        (warning for setup in probed for warning in _other_altitude(setup)),
        (warning for setup in probed for warning in probes.normalisation_warnings(setup)),
    )
    for kind in kinds:
        if warning := next(kind, None):
            _log.warning("%s", warning)


def warn_of_backlog(algorithm: str, offered_mbps: float, delivered_mbps: float, dropped_mbps: float) -> None:
    """Log a warning if much of what was offered has only been queued."""
    share = (offered_mbps - delivered_mbps - dropped_mbps) / (offered_mbps or 1)
    if share > _MOST_WAITING:
        message = (
            "%s: %.0f %% of the offered bits still wait at the end; outage, loss and delay leave them out"
        )
        _log.warning(message, algorithm, 100 * share)


def _probed_keys(setup: Setup) -> object:
    own = setup.scenario
    return own.site, own.orbit, own.beams, own.antenna, own.link, own.atmosphere, own.users


def _withheld_bounds(setup: Setup) -> Iterator[str]:
    if any(spec.certifies for spec in setup.algorithms) and (reason := setup.why_bounds_fail):
        yield f"optimal is not the best for this run, since {reason}; so no bound or gap is given"


def _other_altitude(setup: Setup) -> Iterator[str]:
    """Cells by angle are laid out before the element file is read, so they cannot follow its altitude."""
    orbit = setup.scenario.orbit
    if orbit.kind != "elements" or setup.scenario.beams.spacing_deg is None or not setup.plan.intervals:
        return
    middles_km = [
        each.track.states(np.array([(each.start_s + each.end_s) / 2]))[0][0] for each in setup.plan.intervals
    ]
    flown_km = np.median(np.linalg.norm(np.array(middles_km) - CENTRE_KM, axis=1)) - EARTH_RADIUS_KM
    if abs(orbit.altitude_km - flown_km) > _ALTITUDE_TOLERANCE * flown_km:
        yield (
            f"beams.spacing_deg lays the cells out from orbit.altitude_km = {orbit.altitude_km:g}, but the "
            f"satellites of orbit.file serve from about {flown_km:.0f} km; set orbit.altitude_km to that"
        )


def _one_sky(setup: Setup) -> Iterator[str]:
    tracks = {interval.track for interval in setup.plan.intervals}
    if (len(tracks) > 1 or setup.satellites) and not setup.scenario.orbit.start_window_s:
        yield (
            "every realisation flies the same satellites, so the intervals leave out how coverage and "
            "elevation vary with the start; set orbit.start_window_s to draw it"
        )
