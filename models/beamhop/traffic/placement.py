"""Where users are dropped. Each function gives (users, 2) places within `radius_km` of the site."""

import numpy as np

from beamhop.arrays import Bools, Floats, Ints
from beamhop.geometry.cells import Cells
from beamhop.geometry.earth import EARTH_RADIUS_KM

_BATCH = 1024  # the same for any number of users, so that more leave the first ones where they were


def uniform_km(users: int, radius_km: float, rng: np.random.Generator) -> Floats:
    """Return places that are uniform on the spherical cap, eqs. (1) and (2).

    More users leave the first ones where they were.
    """
    area, turn = rng.random((users, 2)).T
    arc_km = 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(area) * np.sin(radius_km / (2 * EARTH_RADIUS_KM)))
    return np.column_stack([arc_km * np.cos(2 * np.pi * turn), arc_km * np.sin(2 * np.pi * turn)])


def clustered_km(
    users: int,
    radius_km: float,
    centres_km: Floats,
    spreads_km: Floats,
    weights: Floats,
    rng: np.random.Generator,
) -> Floats:
    """Return places in clusters. Each user picks a centre by weight, and is Gaussian about it.

    One that falls outside is drawn again.
    The centres must lie within the radius, and no spread may exceed it.
    """
    centre = rng.choice(len(weights), users, p=weights / weights.sum())
    places_km: Floats = centres_km[centre]
    pending = np.flatnonzero(spreads_km[centre] > 0)
    while len(pending):
        offsets_km = spreads_km[centre[pending], None] * rng.standard_normal((len(pending), 2))
        places_km[pending] = centres_km[centre[pending]] + offsets_km
        pending = pending[np.hypot(*places_km[pending].T) > radius_km + 1e-9]
    return places_km


def in_cells_km(cells: Cells, cell_of_user: Ints, rng: np.random.Generator) -> Floats:
    """Return a place for each user that is uniform in its own cell."""
    places_km = np.empty((len(cell_of_user), 2))
    pending = np.arange(len(cell_of_user))
    while len(pending):
        places_km[pending], kept = _try_cells(cells, cell_of_user[pending], rng)
        pending = pending[~kept]
    return places_km


def over_cells_km(cells: Cells, users: int, rng: np.random.Generator) -> Floats:
    """Return places that are uniform over all the cells together."""
    chances = cells.radii_km**2 / (cells.radii_km**2).sum()
    places_km = np.empty((0, 2))
    while len(places_km) < users:
        tried_km, kept = _try_cells(cells, rng.choice(len(cells), _BATCH, p=chances), rng)
        places_km = np.vstack([places_km, tried_km[kept]])
    return places_km[:users]


def _try_cells(cells: Cells, chosen: Ints, rng: np.random.Generator) -> tuple[Floats, Bools]:
    """Return a place in the disc about each chosen cell, and whether to keep it."""
    area, turn, lot = rng.random((len(chosen), 3)).T
    offsets_km = cells.radii_km[chosen] * np.sqrt(area) * [np.cos(2 * np.pi * turn), np.sin(2 * np.pi * turn)]
    places_km = cells.centres_km[chosen] + offsets_km.T
    # The map swells far from the site.
    true_area = np.sinc(np.hypot(*places_km.T) / (np.pi * EARTH_RADIUS_KM))
    return places_km, cells.contain(chosen, places_km) & (lot < true_area)
