"""Warnings about runs that are valid, yet whose results could mislead. Each kind comes once in a study."""

import logging
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from beamhop.errors import counted
from beamhop.geometry.earth import CENTRE_KM, EARTH_RADIUS_KM
from sim.assembly import algorithm_warnings, probes
from sim.assembly.algorithm_warnings import Outcome, may_set_shares
from sim.assembly.flux import flux_warnings
from sim.assembly.idle_keys import idle_warnings
from sim.assembly.key_warnings import key_warnings
from sim.assembly.setup import Setup
from sim.scenario import derived
from sim.scenario.schema import Scenario

_log = logging.getLogger(__name__)
_MOST_PROBED = 64  # points of a sweep
_FEWEST_MOMENTS = 300  # of a year's weather; docs/studies/year.md has the evidence
_ALTITUDE_TOLERANCE = 0.1  # of the satellites' own


def warn_before(scenario: Scenario, setups: list[Setup]) -> None:
    """Log each kind of warning about a run, for the first point of a sweep that earns it."""
    _warn_of_keys(setups, any(may_set_shares(spec) for setup in setups for spec in setup.algorithms))
    probed = _spread(list({_probed_keys(setup): setup for setup in setups}.values()))
    _log_first_of_each(
        (warning for setup in setups for warning in _pooled_power(setup)),
        (warning for setup in setups for warning in _unvisited_cells(setup)),
        (warning for setup in setups for warning in algorithm_warnings.starved_greedy(setup)),
        (warning for setup in setups for warning in algorithm_warnings.missing_margin(setup)),
        (warning for setup in setups for warning in derived.too_short(setup.scenario, setup.cycles)),
        (warning for setup in setups for warning in _withheld_bounds(setup)),
        (warning for setup in setups if scenario.study for warning in _one_sky(setup)),
        (warning for setup in setups for warning in _few_moments(scenario, setup)),
        (warning for setup in probed for warning in _other_altitude(setup)),
        (warning for setup in probed for warning in _all_excluded(setup)),
        (warning for setup in probed for warning in flux_warnings(setup)),
        (warning for setup in probed for warning in probes.normalisation_warnings(setup)),
    )


def warn_of_crowding(setups: list[Setup]) -> None:
    """Log a warning if beams have too many users. Its trial drops take too long for every run."""
    distinct = {(_probed_keys(setup), derived.deadline_cycles(setup.scenario)): setup for setup in setups}
    _log_first_of_each(
        warning for setup in _spread(list(distinct.values())) for warning in probes.crowding_warnings(setup)
    )


def warn_without_algorithms(setup: Setup, *, shares: bool) -> None:
    """Log the warnings for an environment or a lone problem, where the caller chooses the patterns."""
    setup = replace(setup, algorithms=())
    _warn_of_keys([setup], shares)
    _log_first_of_each(
        algorithm_warnings.pooled_power(setup, [] if shares else ["an agent without shares"]),
        algorithm_warnings.unvisited_cells(setup, only_switches=not shares),
        _other_altitude(setup),
        _all_excluded(setup),
        flux_warnings(setup),
    )


def warn_after(outcomes: list[Outcome]) -> None:
    """Log each kind of warning about the results of a run or a study."""
    _log_first_of_each(algorithm_warnings.backlog(outcomes), algorithm_warnings.runaway(outcomes))


def _warn_of_keys(setups: list[Setup], shares: bool) -> None:
    for warning in (*idle_warnings(setups, shares), *key_warnings(setups)):
        _log.warning("%s", warning)


def _log_first_of_each(*kinds: Iterator[str]) -> None:
    for kind in kinds:
        if warning := next(kind, None):
            _log.warning("%s", warning)


def _spread(setups: list[Setup]) -> list[Setup]:
    """Return few enough points to probe: evenly spread, and ending on the last."""
    stride = len(setups) // _MOST_PROBED + 1
    return setups[(len(setups) - 1) % stride :: stride]


def _pooled_power(setup: Setup) -> Iterator[str]:
    switchers = [
        spec.name for spec in setup.algorithms if not may_set_shares(spec) and not spec.ignores_limits
    ]
    return algorithm_warnings.pooled_power(setup, switchers)


def _unvisited_cells(setup: Setup) -> Iterator[str]:
    if capped := [spec for spec in setup.algorithms if not spec.ignores_limits]:
        yield from algorithm_warnings.unvisited_cells(setup, not any(map(may_set_shares, capped)))


def _probed_keys(setup: Setup) -> object:
    own = setup.scenario
    return own.site, own.orbit, own.beams, own.antenna, own.link, own.atmosphere, own.users


def _withheld_bounds(setup: Setup) -> Iterator[str]:
    if any(spec.certifies for spec in setup.algorithms) and (reason := setup.why_bounds_fail):
        yield (
            f"optimal is not the best for this run, since {reason}; so no bound or gap is given. "
            "To have them, run it without that"
        )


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


def _all_excluded(setup: Setup) -> Iterator[str]:
    angle_deg = setup.scenario.orbit.gso_exclusion_deg
    if not angle_deg or setup.most_satellites > 1:  # the cells then see some at the start
        return
    seen = probes.survey(setup)
    if seen.excluded_share and not seen.seen_by_any.any():
        yield (
            f"orbit.gso_exclusion_deg = {angle_deg:g} leaves no cell a satellite in any sampled second, "
            "since all are that near the geostationary arc; lower it, or leave it out for satellites on it"
        )


def _few_moments(scenario: Scenario, setup: Setup) -> Iterator[str]:
    if setup.scenario.atmosphere.model != "weather":
        return
    if not scenario.study:
        _log.info("The weather is one random moment of the year; the year's mean takes a study")
    elif scenario.study.realisations < _FEWEST_MOMENTS:
        yield (
            f"heavy rain is rare, so with {counted(scenario.study.realisations, 'realisation')} the year's "
            "loss and outage tend to be too low, and their intervals too narrow; "
            f"raise study.realisations to {_FEWEST_MOMENTS} or more"
        )


def _one_sky(setup: Setup) -> Iterator[str]:
    tracks = {interval.track for interval in setup.plan.intervals}
    if setup.moves and (len(tracks) > 1 or setup.satellites) and not setup.scenario.orbit.start_window_s:
        yield (
            "every realisation flies the same satellites, so the intervals leave out how coverage and "
            "elevation vary with the start; set orbit.start_window_s to draw it"
        )
