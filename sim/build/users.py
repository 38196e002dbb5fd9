"""Who the users of a scenario are: read from its files, or dropped by its seed."""

import functools
import logging
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from beamhop.arrays import Floats
from beamhop.traffic.placement import clustered_km, uniform_km
from sim.inputs.places import read_places
from sim.inputs.trace import Trace, read_trace
from sim.inputs.users import Labels, read_users
from sim.scenario import derived
from sim.scenario.schema import Scenario
from sim.streams import stream

_log = logging.getLogger(__name__)
# The points of a sweep mostly share their files.
_read_users = functools.lru_cache(maxsize=1)(read_users)
_read_places = functools.lru_cache(maxsize=1)(read_places)
_read_trace = functools.lru_cache(maxsize=1)(read_trace)


class Clusters(NamedTuple):
    centres_km: Floats
    spreads_km: Floats
    weights: Floats
    share: float


@dataclass(frozen=True)
class Population:
    names: tuple[str, ...]
    demand_mbps: Floats
    radius_km: float  # nobody is further from the site
    listed_km: Floats | None = None
    clusters: Clusters | None = None
    trace: Trace | None = None

    def places_km(self, seed: int) -> Floats:
        if self.listed_km is not None:
            return self.listed_km
        places_km = uniform_km(len(self.names), self.radius_km, stream(seed, "places"))
        if self.clusters:
            centres_km, spreads_km, weights, share = self.clusters
            count, rng = round(share * len(self.names)), stream(seed, "clusters")
            places_km[:count] = clustered_km(count, self.radius_km, centres_km, spreads_km, weights, rng)
        return places_km


def population(scenario: Scenario) -> Population:
    users, default_mbps, radius_km = scenario.users, scenario.traffic.demand_mbps, derived.radius_km(scenario)
    if users.file is None:
        names = tuple(f"user {user}" for user in range(users.count))
        demand_mbps = np.full(users.count, float(default_mbps))
        return Population(names, demand_mbps, radius_km, None, _clusters(scenario), _trace(scenario, names))
    reach_km = max(radius_km, derived.covered_km(scenario) + scenario.beams.spacing_km)
    table = _read_users(scenario._origin.files[users.file], scenario.site.degrees, reach_km)
    demand_mbps = np.where(np.isnan(table.demand_mbps), default_mbps, table.demand_mbps)
    furthest_km = float(np.hypot(*table.places_km.T).max())
    return Population(
        table.names,
        demand_mbps,
        furthest_km,
        table.places_km,
        None,
        _trace(scenario, table.names, table.labels),
    )


def _clusters(scenario: Scenario) -> Clusters | None:
    users = scenario.users
    if users.places is not None:
        file = scenario._origin.files[users.places]
        places = _read_places(file, scenario.site.degrees, derived.radius_km(scenario), users.weight_column)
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
    return Clusters(spots[:, :2], spots[:, 2], spots[:, 3], users.clustered_share)


def _trace(scenario: Scenario, names: tuple[str, ...], labels: tuple[Labels, ...] = ()) -> Trace | None:
    if scenario.traffic.model != "trace":
        return None
    file = scenario._origin.files[scenario.traffic.file or ""]
    trace = _read_trace(file, names, labels, scenario.site.degrees)
    if silent := len(names) - len(np.unique(trace.user)):
        _log.warning(
            "%s has no row for %d of the %d users, so they send nothing", file.path, silent, len(names)
        )
    return trace
