"""Warnings about runs that are valid, yet whose results could mislead."""

import logging
from collections.abc import Iterator

from sim.build import probes
from sim.build.setup import Setup
from sim.scenario import timing
from sim.scenario.schema import Scenario

_log = logging.getLogger(__name__)
_MOST_PROBED = 64  # points of a sweep
_MOST_WAITING = 0.05  # of the offered bits


def warn_before(scenario: Scenario, setups: list[Setup]) -> None:
    """Log each kind of warning once, for the first point of a sweep that earns it."""
    distinct = list({_probed_keys(setup): setup for setup in setups}.values())
    stride = len(distinct) // _MOST_PROBED + 1
    probed = distinct[(len(distinct) - 1) % stride :: stride]  # evenly spread, and ending on the last
    kinds = (
        (warning for setup in setups for warning in timing.too_short(setup.scenario, setup.cycles)),
        (warning for setup in setups for warning in _withheld_bounds(setup)),
        (warning for setup in setups if scenario.study for warning in _one_sky(setup)),
        (warning for setup in probed for warning in probes.normalisation_warnings(setup)),
    )
    for kind in kinds:
        if warning := next(kind, None):
            _log.warning("%s", warning)


def warn_of_backlog(algorithm: str, offered: float, delivered: float, dropped: float) -> None:
    """Log a warning if much of what was offered has only been queued."""
    share = (offered - delivered - dropped) / (offered or 1)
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


def _one_sky(setup: Setup) -> Iterator[str]:
    tracks = {interval.track for interval in setup.plan.intervals}
    if len(tracks) > 1 and not setup.scenario.orbit.start_window_s:
        yield (
            "every realisation flies the same satellites, so the intervals leave out how coverage and "
            "elevation vary with the start; set orbit.start_window_s to draw it"
        )
