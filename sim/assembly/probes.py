"""Quick looks at a run's sky and channel before it starts, for `check` and the warnings."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from beamhop.arrays import Complexes, Floats, Ints
from beamhop.channel.rain import RainSeries
from beamhop.errors import counted
from beamhop.geometry.cells import nearest_beam
from beamhop.geometry.earth import look_angles_deg, sight_lines, to_space_km
from beamhop.link.precoding import Normalisation, mmse
from beamhop.link.sinr import sinr
from sim.assembly import models
from sim.assembly.fleet import fleet_in_view
from sim.assembly.models import PathModel
from sim.assembly.setup import Setup
from sim.scenario import derived
from sim.streams import stream

_NOTABLE_GAIN = 1.5
_WORK = 2e5  # beams³, summed over the matrices that are tried at one elevation
_MOST_PROBED_CELLS = 271  # a precoder nulls a beam's neighbours, so a patch of cells tells as much as all
_MOST_USERS = 250_000  # in all the trial drops
_MOST_GAINS = 5_000_000  # likewise
_GAINS_AT_ONCE = 500_000
_MOST_SECONDS = 12


def typical_states(setup: Setup, samples: int = 1000) -> Floats:
    """Return a satellite's position and velocity at its highest, halfway down, and at its lowest.

    Where the cells choose their own, these are of any that the site sees.
    """
    states = survey(setup).site_states if setup.satellites else np.empty((0, 6))
    if not len(states):
        intervals = setup.plan.intervals[:: len(setup.plan.intervals) // 50 + 1]
        samples = samples // len(intervals) // 2 * 2 + 3 if setup.moves else 1
        states = np.vstack(
            [
                np.hstack(each.track.states(np.linspace(each.start_s, each.end_s, samples)))
                for each in intervals
            ]
        )
    elevation_deg = sight_lines(states[:, :3], np.zeros((1, 3)))[1][:, 0]
    wanted_deg = np.linspace(elevation_deg.max(), elevation_deg.min(), 3)
    chosen: Floats = states[list(dict.fromkeys(abs(elevation_deg - wanted_deg[:, None]).argmin(axis=1)))]
    return chosen


def first_rain_db(setup: Setup) -> float:
    """Return the loss with which a rain series starts, or 0 without one."""
    if setup.rain is None:
        return 0.0
    return RainSeries(setup.rain, setup.scenario.atmosphere.exceedance_percent, stream(0, "rain")).step()


def normalisation_warnings(setup: Setup) -> Iterator[str]:
    """Yield a warning if scaling each panel by itself, eq. (16), undoes much of the precoder's nulling."""
    link = setup.scenario.link
    if link.precoder == "none" or setup.precoder or link.normalisation == "common":
        return
    states = typical_states(setup)
    gains = [_common_over_per_panel(setup, state) for state in states]
    if max(gains) >= _NOTABLE_GAIN:
        elevation_deg = sight_lines(states[[np.argmax(gains)], :3], np.zeros((1, 3)))[1].item()
        yield (
            f'link.normalisation = "common" would give about {max(gains):.1f} times the capacity at '
            f"{elevation_deg:.0f}° of elevation. At this SNR the paper's \"per_panel\" undoes the precoder's "
            "nulls, so that a better link can do worse"
        )


def crowding_warnings(setup: Setup) -> Iterator[str]:
    """Yield a warning if a beam is likely to have more users than sub-bands, and they cannot wait."""
    scenario = setup.scenario
    subbands = scenario.link.subbands
    shared_in_time = scenario.link.allocation == "by_need" and scenario.link.precoder == "none"
    if setup.user_count <= subbands or shared_in_time or derived.deadline_cycles(scenario) > 1:
        return
    keeps_cells = derived.keeps_cells(scenario)
    affordable = (
        _MOST_USERS // setup.user_count
        if keeps_cells
        else _MOST_GAINS // (setup.user_count * setup.beam_count)
    )
    drops = 1 if setup.users.listed_km is not None else min(max(affordable, 1), 50)
    states = np.empty((0, 6)) if keeps_cells else typical_states(setup)
    crowded = 0
    for seed in range(scenario.seed, scenario.seed + drops):
        crowded += _is_crowded(setup, setup.users.places_km(seed), states)
    if crowded:
        how_often = f"in {crowded} of {drops} trial drops of {setup.user_count:,} users, " * (drops > 1)
        yield (
            f"{how_often}a beam's users outnumber its {counted(subbands, 'sub-band')}, and those left "
            "without one count as outage; raise link.subbands, add cells, or let them wait with "
            "traffic.deadline_ms"
        )


def _is_crowded(setup: Setup, places_km: Floats, states: Floats) -> bool:
    """Return whether a beam has more users than sub-bands: in any of these states, if that matters."""
    subbands = setup.scenario.link.subbands
    if derived.keeps_cells(setup.scenario):
        return bool(np.bincount(nearest_beam(setup.cells.centres_km, places_km)).max() > subbands)
    counts = np.zeros((len(states), setup.beam_count), np.int64)
    at_once = _GAINS_AT_ONCE // setup.beam_count
    for first in range(0, len(places_km), at_once):
        antenna = models.antenna(setup, places_km[first : first + at_once])
        counts += [np.bincount(antenna.gains(state)[1], minlength=setup.beam_count) for state in states]
        if counts.max() > subbands:
            return True
    return False


def _common_over_per_panel(setup: Setup, state: Floats) -> float:
    drops = int(np.clip(_WORK / min(setup.beam_count, setup.user_count) ** 3, 1, 16))
    channels = [_channel(setup, state, seed) for seed in range(drops)]
    channels = [each for each in channels if each.size]

    def capacity(normalisation: Normalisation) -> float:
        return sum(float(np.log2(1 + sinr(each, mmse(each, normalisation))).sum()) for each in channels)

    return capacity("common") / max(capacity("per_panel"), 1e-300)


def _channel(setup: Setup, state: Floats, seed: int) -> Complexes:
    """Return the matrix of one drop, with one user from each occupied beam and no fading."""
    places_km = setup.users.places_km(seed)
    order = stream(seed, "probe").permutation(len(places_km))
    order = order[_probed_users(setup, state, places_km[order])]
    if not len(order):
        return np.empty((0, 0), np.complex128)
    gains, beam_of_user = models.antenna(setup, places_km[order]).gains(state)
    beams, users = np.unique(beam_of_user, return_index=True)
    points_km = to_space_km(places_km[order][users])
    snr_db = PathModel(setup).paths(state[None, :3], points_km, first_rain_db(setup)).snr_db
    same_colour = setup.cells.colours[beams, None] == setup.cells.colours[beams]
    channel: Complexes = 10 ** (snr_db.T / 20) * gains[np.ix_(users, beams)] * same_colour
    return channel


def _probed_users(setup: Setup, state: Floats, places_km: Floats) -> Ints:
    """Return all users. Of many cells, or a constellation's, return one in each of those nearest the site."""
    if not setup.by_cell and setup.beam_count <= _MOST_PROBED_CELLS:
        return np.arange(len(places_km))
    cells, users = np.unique(nearest_beam(setup.cells.centres_km, places_km), return_index=True)
    centres_km = setup.cells.centres_km[cells]
    nearest = np.argsort(np.hypot(*centres_km.T), kind="stable")[:_MOST_PROBED_CELLS]
    if setup.by_cell and setup.moves:  # the others could not have this satellite
        elevation_deg = sight_lines(state[None, :3], to_space_km(centres_km[nearest]))[1][0]
        nearest = nearest[elevation_deg >= setup.scenario.orbit.min_elevation_deg]
    return users[nearest]


class Survey(NamedTuple):
    """The satellites above the mask, at evenly spread seconds."""

    seen_by_cell: Ints  # how many, as (second, cell)
    seen_by_any: Ints  # how many, in each second
    site_states: Floats  # (n, 6), of those above the mask at the site in any of these seconds


def survey(setup: Setup) -> Survey:
    """Return what the cells see, from the start of the plan to its end."""
    fleet, visibility = fleet_in_view(setup.scenario, setup.plan, setup.satellites)
    count = max(math.ceil(setup.plan.duration_s), 1)
    by_cell = []
    by_any = []
    states = [np.empty((0, 6))]
    for second in np.linspace(0, count - 1, min(count, _MOST_SECONDS)).round().tolist():
        satellites, elevation_deg = visibility.at(int(second))
        by_cell.append((elevation_deg >= visibility.mask_deg).sum(axis=1))
        by_any.append(len(satellites))
        if len(satellites):
            time_s = np.array([second])
            at_site_deg = look_angles_deg(fleet.positions_km(satellites, time_s)[:, 0])[0]
            for satellite in satellites[at_site_deg >= visibility.mask_deg]:
                states.append(np.hstack(fleet.track(satellite).states(time_s)))
    return Survey(np.array(by_cell), np.array(by_any), np.vstack(states))
