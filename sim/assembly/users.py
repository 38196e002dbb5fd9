"""Who the users of a scenario are: read from its files, or dropped by its seed."""

import functools
import logging
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from beamhop.arrays import Floats, Ints
from beamhop.geometry.cells import Cells, nearest_beam
from beamhop.traffic.arrivals import Profile
from beamhop.traffic.placement import clustered_km, in_cells_km, over_cells_km, uniform_km
from sim.assembly import payload
from sim.inputs.places import read_places
from sim.inputs.profile import read_profile
from sim.inputs.trace import Trace, read_trace
from sim.inputs.users import Labels, read_users
from sim.scenario import derived
from sim.scenario.schema import Scenario
from sim.streams import stream

_log = logging.getLogger(__name__)
_STRAY_RADII = 2
# The points of a sweep mostly share their files.
_read_users = functools.lru_cache(maxsize=1)(read_users)
_read_places = functools.lru_cache(maxsize=1)(read_places)
_read_profile = functools.lru_cache(maxsize=1)(read_profile)
_read_trace = functools.lru_cache(maxsize=1)(read_trace)


class Clusters(NamedTuple):
    """The places or hotspots about which a share of the users is drawn."""

    centres_km: Floats
    spreads_km: Floats
    weights: Floats
    share: float


@dataclass(frozen=True)
class Population:
    """The users of a scenario. Unless they are listed, their places follow from a seed."""

    names: tuple[str, ...]
    demand_mbps: Floats  # with `traffic.scale`, as the rates of a trace are
    radius_km: float  # nobody is further from the site
    listed_km: Floats | None = None
    listed_demands: int = 0  # how many have a demand of their own in the users' file
    g_over_t_db_k: Floats | None = None  # of those that have their own in that file, and otherwise NaN
    clusters: Clusters | None = None
    trace: Trace | None = None
    profile: Profile | None = None
    cells: Cells | None = None  # that the users fill, in place of the disc of the radius
    cell_of_user: Ints | None = None  # where each has a cell of its own

    @cached_property
    def mean_mbps(self) -> Floats:
        """Each user's mean demand. That of a trace is its mean from 0 to its last row, which counts 1 s."""
        if self.trace is None:
            return self.demand_mbps
        order = np.lexsort((self.trace.time_s, self.trace.user))
        users = self.trace.user[order]
        start_s = self.trace.time_s[order]
        end_s = start_s.max() + 1
        until_s = np.where(np.append(users[1:] == users[:-1], False), np.roll(start_s, -1), end_s)
        megabits = np.bincount(users, self.trace.rate_mbps[order] * (until_s - start_s), len(self.names))
        mean_mbps: Floats = megabits / end_s
        return mean_mbps

    def places_km(self, seed: int) -> Floats:
        """Return the users' places in the run with this seed."""
        if self.listed_km is not None:
            return self.listed_km
        places_km = self._uniform_km(stream(seed, "places"))
        if self.clusters:
            centres_km, spreads_km, weights, share = self.clusters
            count = round(share * len(self.names))
            rng = stream(seed, "clusters")
            places_km[:count] = clustered_km(count, self.radius_km, centres_km, spreads_km, weights, rng)
        return places_km

    def _uniform_km(self, rng: np.random.Generator) -> Floats:
        if self.cells is None:
            return uniform_km(len(self.names), self.radius_km, rng)
        if self.cell_of_user is None:
            return over_cells_km(self.cells, len(self.names), rng)
        return in_cells_km(self.cells, self.cell_of_user, rng)


def population(scenario: Scenario) -> Population:
    """Return the users of a scenario."""
    users = scenario.users
    if users.file is not None:
        return _listed(scenario, users.file)
    cells = payload.cells(scenario)
    cell_of_user = np.repeat(np.arange(len(cells)), users.per_beam) if users.per_beam else None
    count = users.count if cell_of_user is None else len(cell_of_user)
    names = tuple(f"user {user}" for user in range(count))
    at_centres = users.per_beam and users.in_cell == "centre"
    fill_cells = users.per_beam or not (users.radius_km or payload.is_ground_lattice(scenario))
    return Population(
        names=names,
        demand_mbps=np.full(count, float(scenario.traffic.demand_mbps * scenario.traffic.scale)),
        radius_km=payload.radius_km(scenario),
        listed_km=cells.centres_km[cell_of_user] if at_centres else None,
        clusters=_clusters(scenario),
        trace=_trace(scenario, names),
        profile=_profile(scenario, names),
        cells=cells if fill_cells else None,
        cell_of_user=cell_of_user,
    )


def _listed(scenario: Scenario, name: str) -> Population:
    reach_km = max(payload.radius_km(scenario), payload.cells_reach_km(scenario))
    table = _read_users(scenario._origin.files[name], scenario.site.degrees, reach_km)
    _warn_of_strays(scenario, table.places_km, f"users of {name}")
    is_listed = ~np.isnan(table.demand_mbps)
    demand_mbps = np.where(is_listed, table.demand_mbps, scenario.traffic.demand_mbps)
    return Population(
        names=table.names,
        demand_mbps=demand_mbps * scenario.traffic.scale,
        radius_km=float(np.hypot(*table.places_km.T).max()),
        listed_km=table.places_km,
        listed_demands=int(is_listed.sum()),
        g_over_t_db_k=table.g_over_t_db_k,
        trace=_trace(scenario, table.names, table.labels),
        profile=_profile(scenario, table.names, table.labels),
    )


def _warn_of_strays(scenario: Scenario, places_km: Floats, what: str) -> None:
    """Cells by angle or from a file need not fill their radius, so a place within it may be far from all."""
    if payload.is_ground_lattice(scenario):
        return
    cells = payload.cells(scenario)
    nearest = nearest_beam(cells.centres_km, places_km)
    distance_km = np.hypot(*(places_km - cells.centres_km[nearest]).T)
    if strays := np.count_nonzero(distance_km > _STRAY_RADII * cells.radii_km[nearest]):
        message = (
            "%d of the %d %s lie outside the cells, up to %.0f km from one, and get only sidelobes; "
            "add cells there, or leave them out"
        )
        _log.warning(message, strays, len(places_km), what, distance_km.max())


def _clusters(scenario: Scenario) -> Clusters | None:
    users = scenario.users
    if users.places is not None:
        file = scenario._origin.files[users.places]
        places = _read_places(file, scenario.site.degrees, payload.radius_km(scenario), users.weight_column)
        _warn_of_strays(scenario, places.places_km, f"places of {users.places}")
        spreads_km = np.full(len(places.weights), float(users.spread_km))
        return Clusters(places.places_km, spreads_km, places.weights, users.clustered_share)
    if users.hotspots is None:
        return None
    spots = np.array(
        [
            (spot.east_km, spot.north_km, derived.spread_km(scenario, spot), spot.weight)
            for spot in users.hotspots
        ],
        dtype=float,
    )
    _warn_of_strays(scenario, spots[:, :2], "hotspots")
    return Clusters(spots[:, :2], spots[:, 2], spots[:, 3], users.clustered_share)


def _profile(scenario: Scenario, names: tuple[str, ...], labels: tuple[Labels, ...] = ()) -> Profile | None:
    if scenario.traffic.profile is None:
        return None
    file = scenario._origin.files[scenario.traffic.profile]
    return _read_profile(file, names, labels, payload.beam_count(scenario), scenario.site.degrees)


def _trace(scenario: Scenario, names: tuple[str, ...], labels: tuple[Labels, ...] = ()) -> Trace | None:
    if scenario.traffic.model != "trace":
        return None
    file = scenario._origin.files[scenario.traffic.file or ""]
    trace = _read_trace(file, names, labels, scenario.site.degrees)
    if silent := len(names) - len(np.unique(trace.user)):
        message = "%s has no row for %d of the %d users, so they send nothing; give each a row, if only of 0"
        _log.warning(message, file.path, silent, len(names))
    scale = scenario.traffic.scale
    return trace if scale == 1 else replace(trace, rate_mbps=trace.rate_mbps * scale)  # points share a trace
