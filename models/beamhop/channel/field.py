"""Normal values with the correlation exp(−distance/scale), at a cost in proportion to the number of points.

The exact way, a Cholesky factor, takes 800 MB at 10,000 points. In Vecchia's (1988), the points are drawn one
after another, each given only a few of those before it: the nearest, and the very first. Up to 31 points,
it is exact.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from beamhop import cache
from beamhop.arrays import Bools, Floats, Ints
from beamhop.errors import counted

if TYPE_CHECKING:
    from scipy.sparse import csc_array

_NEAREST = 22
_FIRST = 8  # without which the shore of one island would not follow that of the next
_POINTS_AT_ONCE = 256
_NUGGET = 1e-10  # of variance that no two points share, so that even points that coincide can be drawn
_GRIDS = 40


@dataclass(frozen=True, eq=False)
class NormalField:
    """In the order of drawing, X = W·X + s·n, where n is independent and W is strictly lower triangular."""

    turn: Ints  # at which each point is drawn
    system: "csc_array[np.float64]"  # I − W
    spreads: Floats  # s

    @classmethod
    def at(cls, points_km: Floats, scale_km: float) -> "NormalField":
        """Return the field at (n, 3) points."""
        from scipy.sparse import coo_array, eye_array  # slow to import, and the paper's system does without

        inputs = (points_km.round(6).tobytes(), scale_km)
        what = f"the weather's correlation among {counted(len(points_km), 'cell')}"
        order, earlier, weights, variances = cache.memoised_arrays(
            "field", inputs, lambda: _conditions(points_km, scale_km), what
        )
        count = len(order)
        points, ranks = np.nonzero(earlier >= 0)
        given = coo_array((weights[points, ranks], (points, earlier[points, ranks])), shape=(count, count))
        return cls(np.argsort(order), (eye_array(count) - given).tocsc(), np.sqrt(variances))

    def correlated(self, independent: Floats) -> Floats:
        """Return (draw, point) standard normal values with the field's correlation, from independent ones."""
        from scipy.sparse.linalg import spsolve_triangular

        drawn = spsolve_triangular(self.system, (independent * self.spreads).T, unit_diagonal=True)
        return np.ascontiguousarray(drawn[self.turn].T, dtype=np.float64)


def _conditions(points_km: Floats, scale_km: float) -> tuple[Ints, Ints, Floats, Floats]:
    """Return the order of drawing, and in that order each point's neighbours, weights and own variance."""
    order = _coarse_to_fine(points_km)
    points_km = points_km[order]
    earlier = _neighbours(points_km)
    weights = np.empty(earlier.shape)
    variances = np.empty(len(order))
    for first in range(0, len(order), _POINTS_AT_ONCE):
        some = slice(first, first + _POINTS_AT_ONCE)
        offsets_km = points_km[earlier[some]] - points_km[some, None]
        weights[some], variances[some] = _kriging(offsets_km / scale_km, earlier[some] >= 0)
    return order, earlier, weights, variances


def _coarse_to_fine(points_km: Floats) -> Ints:
    """Return an order whose first points lie all over the region, to carry the correlation far.

    In ever finer grids, each box that has no point yet takes the one nearest its middle.
    """
    grid_of_point = np.full(len(points_km), _GRIDS)
    side_km = max(np.ptp(points_km, axis=0).max(), 1.0)
    for grid in range(_GRIDS):
        boxes, within = np.divmod(points_km / (side_km / 1.5**grid), 1)
        is_waiting = grid_of_point == _GRIDS
        order = np.lexsort((((within - 0.5) ** 2).sum(axis=1), is_waiting))
        chosen = order[np.unique(boxes[order], axis=0, return_index=True)[1]]
        grid_of_point[chosen[is_waiting[chosen]]] = grid
        if grid_of_point.max() < _GRIDS:
            break
    return np.argsort(grid_of_point, kind="stable")


def _neighbours(points_km: Floats) -> Ints:
    """Return the earlier points on which each depends, as (point, rank), with −1 where there are too few."""
    from scipy.spatial import KDTree

    count = len(points_km)
    nearest = np.full((count, _NEAREST), -1)
    start = _FIRST
    while start < count:
        # Most of the tree's points are earlier than those asked about, so twice as many suffice.
        end = min(max(start + start // 4, _FIRST + 2 * _NEAREST), count)
        ranks = list(range(1, 2 * _NEAREST + 1))
        found = _FIRST + KDTree(points_km[_FIRST:end]).query(points_km[start:end], ranks)[1]
        is_earlier = found < np.arange(start, end)[:, None]
        kept = np.argsort(~is_earlier, axis=1, kind="stable")[:, :_NEAREST]
        nearest[start:end] = np.take_along_axis(np.where(is_earlier, found, -1), kept, axis=1)
        start = end
    first = np.where(np.arange(_FIRST) < np.arange(count)[:, None], np.arange(_FIRST), -1)
    return np.hstack([first, nearest])


def _kriging(offsets: Floats, present: Bools) -> tuple[Floats, Floats]:
    """Return each point's weights on its (point, rank) neighbours, and the variance that they leave."""
    to_point = np.exp(-np.linalg.norm(offsets, axis=2)) * present
    among = np.exp(-np.linalg.norm(offsets[:, :, None] - offsets[:, None], axis=3))
    among = np.where(present[:, :, None] & present[:, None], among, 0)
    ranks = np.arange(present.shape[1])
    among[:, ranks, ranks] = 1 + _NUGGET
    weights = np.linalg.solve(among, to_point[..., None])[..., 0]
    return weights, np.maximum(1 - (weights * to_point).sum(axis=1), 0)
