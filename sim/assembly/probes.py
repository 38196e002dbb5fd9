"""Quick looks at a run's sky and channel before it starts, for `check` and the warnings."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from beamhop.arrays import Complexes, Floats, Ints
from beamhop.errors import counted
from beamhop.geometry.cells import nearest_beam
from beamhop.geometry.earth import look_angles_deg, sight_lines, to_space_km
from beamhop.link.precoding import Normalisation, mmse
from beamhop.link.sinr import sinr
from sim.assembly import models, payload
from sim.assembly.fleet import fleet_in_view
from sim.assembly.models import PathModel
from sim.assembly.setup import Setup
from sim.scenario import derived
from sim.streams import stream

_NOTABLE_GAIN = 1.5
_NOTABLE_LEFT_OUT = 0.03  # of the users of random drops; the paper's densest leave out under 2 %
_WORK = 2e5  # beams³, summed over the matrices that are tried at one elevation
_MOST_PROBED_CELLS = 271  # a precoder nulls a beam's neighbours, so a patch of cells tells as much as all
_MOST_USERS = 250_000  # in all the trial drops
_MOST_GAINS = 5_000_000  # likewise
_GAINS_AT_ONCE = 500_000
_MOST_SECONDS = 12


def planned_states(setup: Setup, samples: int = 1000) -> Floats:
    """Return about so many positions and velocities of the site's satellites, from all through the run."""
    intervals = setup.plan.intervals[:: len(setup.plan.intervals) // 50 + 1]
    samples = samples // len(intervals) // 2 * 2 + 3 if setup.moves else 1
    return np.vstack(
        [np.hstack(each.track.states(np.linspace(each.start_s, each.end_s, samples))) for each in intervals]
    )


def typical_states(setup: Setup, samples: int = 1000) -> Floats:
    """Return a satellite's position and velocity at its highest, halfway down, and at its lowest.

    Where the cells choose their own, these are of any that the site sees.
    """
    states = survey(setup).site_states if setup.satellites else np.empty((0, 6))
    if not len(states):
        states = planned_states(setup, samples)
    elevation_deg = sight_lines(states[:, :3], np.zeros((1, 3)))[1][:, 0]
    wanted_deg = np.linspace(elevation_deg.max(), elevation_deg.min(), 3)
    chosen: Floats = states[list(dict.fromkeys(abs(elevation_deg - wanted_deg[:, None]).argmin(axis=1)))]
    return chosen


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
            "nulls, so that a better link can do worse; set it, unless you replicate the paper"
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
    seeds = range(scenario.seed, scenario.seed + drops)
    left_out = sum(_left_out(setup, setup.users.places_km(seed), states) for seed in seeds)
    share = left_out / (drops * setup.user_count)
    if share > (_NOTABLE_LEFT_OUT if setup.users.listed_km is None else 0):
        remedy = "add cells, or let them wait with traffic.deadline_ms"
        if scenario.link.precoder == "none":
            remedy = f'set link.allocation = "by_need", {remedy}'
        if payload.spreads_power(scenario):
            remedy = f"divide the band into more link.subbands, {remedy}"
        else:
            remedy += (
                ". More link.subbands would each radiate link.tx_power_w for free, without link.split_power"
            )
        yield (
            f"a beam's users outnumber its {counted(subbands, 'sub-band')}, which leaves {100 * share:.2g} % "
            f"of all users without one, in outage; {remedy}"
        )


def _left_out(setup: Setup, places_km: Floats, states: Floats) -> int:
    """Return how many users find no sub-band in their beam: in the worst of these states, if that matters."""
    if derived.keeps_cells(setup.scenario):
        counts = np.bincount(nearest_beam(setup.cells.centres_km, places_km))[None]
    else:
        counts = np.zeros((len(states), setup.beam_count), np.int64)
        at_once = _GAINS_AT_ONCE // setup.beam_count
        for first in range(0, len(places_km), at_once):
            antenna = models.antenna(setup, places_km[first : first + at_once])
            counts += [np.bincount(antenna.gains(state)[1], minlength=setup.beam_count) for state in states]
    return int(np.maximum(counts - setup.scenario.link.subbands, 0).sum(axis=1).max())


def busy_cells(setup: Setup) -> float:
    """Return how many cells are expected to get bits within one deadline, in the scenario's own drop."""
    cell_of_user = nearest_beam(setup.cells.centres_km, setup.users.places_km(setup.scenario.seed))
    quiet = np.ones(setup.beam_count)
    np.multiply.at(quiet, cell_of_user, 1 - _chance_of_bits(setup))
    return float((1 - quiet).sum())


def _chance_of_bits(setup: Setup) -> Floats:
    """Return each user's chance of getting bits within one deadline, or a little less."""
    traffic = setup.scenario.traffic
    mean_mbps = setup.users.mean_mbps
    chance: Floats = (mean_mbps > 0).astype(float)
    if trace := setup.users.trace:
        peak_mbps = np.zeros(setup.user_count)
        np.maximum.at(peak_mbps, trace.user, trace.rate_mbps)
        np.divide(mean_mbps, peak_mbps, out=chance, where=peak_mbps > 0)
    elif traffic.model == "on_off":
        chance *= traffic.on_ms / (traffic.on_ms + traffic.off_ms)
    elif traffic.model == "poisson":
        deadline_us = derived.deadline_cycles(setup.scenario) * setup.scenario.time.cycle_us
        chance = -np.expm1(-mean_mbps * deadline_us / traffic.packet_bits)
    return chance


def lone_beam_mbps(setup: Setup) -> float:
    """Return Shannon's rate for one beam alone at a typical elevation, or 0 if noise outweighs its signal."""
    states = typical_states(setup)
    position_km = states[[len(states) // 2], :3]
    snr_db = PathModel(setup).paths(position_km).snr_db.item()
    band_mhz = setup.scenario.link.subbands * payload.subband_mhz(setup.scenario)
    return band_mhz * math.log2(1 + 10 ** (snr_db / 10)) if snr_db > 0 else 0.0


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
    snr_db = PathModel(setup, places_km[order][users]).paths(state[None, :3]).snr_db
    if (offsets_db := models.terminal_offsets_db(setup)) is not None:
        snr_db += offsets_db[order][users]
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
    if setup.by_cell and setup.scenario.orbit.has_mask:  # the others could not have this satellite
        elevation_deg = sight_lines(state[None, :3], to_space_km(centres_km[nearest]))[1][0]
        nearest = nearest[elevation_deg >= setup.scenario.orbit.min_elevation_deg]
    return users[nearest]


class Survey(NamedTuple):
    """The satellites in view, at evenly spread seconds."""

    seen_by_cell: Ints  # how many, as (second, cell)
    seen_by_any: Ints  # how many, in each second
    excluded_share: float  # of the cells, to which the exclusion leaves none
    positions_km: Floats  # (n, 3), of those that any cell sees in any of these seconds
    site_states: Floats  # (n, 6), of those above the mask at the site in any of these seconds


def survey(setup: Setup) -> Survey:
    """Return what the cells see, from the start of the plan to its end."""
    fleet, visibility = fleet_in_view(setup.scenario, setup.plan, setup.satellites)
    count = max(math.ceil(setup.plan.duration_s), 1)
    by_cell = []
    by_any = []
    excluded = []
    positions_km = []
    states = [np.empty((0, 6))]
    for second in np.linspace(0, count - 1, min(count, _MOST_SECONDS)).round().tolist():
        view = visibility.at(int(second))
        satellites = view.indices
        by_cell.append(view.in_view.sum(axis=1))
        excluded.append(0.0 if view.excluded is None else view.excluded.mean())
        by_any.append(len(satellites))
        positions_km.append(view.positions_km)
        if len(satellites):
            time_s = np.array([second])
            at_site_deg = look_angles_deg(view.positions_km)[0]
            for satellite in satellites[at_site_deg >= visibility.mask_deg]:
                states.append(np.hstack(fleet.track(satellite).states(time_s)))
    return Survey(
        seen_by_cell=np.array(by_cell),
        seen_by_any=np.array(by_any),
        excluded_share=float(np.mean(excluded)),
        positions_km=np.vstack(positions_km),
        site_states=np.vstack(states),
    )
