"""The geostationary arc as cells see it, and the band about it that their satellites must keep out of."""

import numpy as np

from beamhop.arrays import Bools, Floats, Ints
from beamhop.geometry.earth import local_axes, to_coordinates_deg
from beamhop.orbit.observer import Observer

GSO_RADIUS_KM = 42_164.17
_NO_ARC_DEG = 180.0
_REFINEMENTS = 2  # each leaves a thirtieth of the angle's error
_PAIRS_AT_ONCE = 8192  # so that the temporaries stay small
_SECOND_US = 1_000_000


class GsoArc:
    """The part of the arc that is above the horizon of each of (cell, 2) places on the ellipsoid."""

    def __init__(self, observer: Observer, centres_km: Floats) -> None:
        coordinates_deg = to_coordinates_deg(centres_km, observer.site_deg)
        latitude, longitude = np.radians(coordinates_deg).T
        self._origin_km = observer.origin_km
        self._axes = local_axes(*observer.site_deg)
        x_km, y_km, self._north_km = self._earth_fixed_km(observer.ground(coordinates_deg)[0]).T
        self._out_km = np.hypot(x_km, y_km)  # from the Earth's axis
        self._cos_longitude = np.cos(longitude)
        self._sin_longitude = np.sin(longitude)
        horizon_km = self._out_km * np.cos(latitude) + self._north_km * np.sin(latitude)
        # Of the longitude from the cell's own to the arc's ends. Beyond 81.3° of latitude there are none.
        self._cos_end = np.minimum(horizon_km / (GSO_RADIUS_KM * np.cos(latitude)), 1)

    def offsets_deg(self, positions_km: Floats, wanted: Bools) -> Floats:
        """Return the angle of each wanted (position, cell) from the arc, and NaN for the others.

        It is positive north of the arc, and 180° from a cell that sees none of it.
        """
        fixed_km = self._earth_fixed_km(positions_km).T
        offsets_deg = np.full(wanted.shape, np.nan)
        pairs = np.flatnonzero(wanted)
        for first in range(0, len(pairs), _PAIRS_AT_ONCE):
            some = pairs[first : first + _PAIRS_AT_ONCE]
            positions, cells = np.divmod(some, wanted.shape[1])
            np.put(offsets_deg, some, self._paired_deg(fixed_km.take(positions, axis=1), cells))
        return offsets_deg

    def _earth_fixed_km(self, points_km: Floats) -> Floats:
        return (points_km + self._origin_km) @ self._axes

    def _paired_deg(self, fixed_km: Floats, cells: Ints) -> Floats:
        """Return the offset of each of (3, n) Earth-fixed positions from its own cell.

        The axes are the cell's meridian's: out from the Earth's axis, east, and along that axis. With the ray
        d at the longitude α, and g from the cell to the arc at the longitude λ, the angle is least where
        sin(α − λ) = out · sin λ · (d·g) / (|g|² |d in the equator's plane|). That is solved by iteration.
        """
        x_km, y_km, z_km = fixed_km
        out_km = self._out_km[cells]
        north_km = self._north_km[cells]
        ray_out = x_km * self._cos_longitude[cells] + y_km * self._sin_longitude[cells] - out_km
        ray_east = y_km * self._cos_longitude[cells] - x_km * self._sin_longitude[cells]
        ray_north = z_km - north_km
        level = np.sqrt(ray_out**2 + ray_east**2) + 1e-12
        cos_ray = ray_out / level
        sin_ray = ray_east / level

        def arc_point(parallax: Floats) -> tuple[Floats, Floats]:
            """Return cos λ and sin λ, given sin(α − λ)."""
            parallax = np.clip(parallax, -1, 1)
            cos = np.sqrt(1 - parallax**2)
            return cos_ray * cos + sin_ray * parallax, sin_ray * cos - cos_ray * parallax

        def products(cos: Floats, sin: Floats) -> tuple[Floats, Floats]:
            """Return d·g and |g|²."""
            arc_out = GSO_RADIUS_KM * cos - out_km
            arc_east = GSO_RADIUS_KM * sin
            along = ray_out * arc_out + ray_east * arc_east - ray_north * north_km
            return along, arc_out**2 + arc_east**2 + north_km**2

        cos, sin = arc_point(out_km * sin_ray / GSO_RADIUS_KM)  # exact for a ray that meets the arc
        for _ in range(_REFINEMENTS):
            along, squared = products(cos, sin)
            cos, sin = arc_point(out_km * sin * along / (squared * level))
        cos_end = self._cos_end[cells]
        cos = np.clip(cos, cos_end, 1)
        along, squared = products(cos, np.copysign(np.sqrt(1 - cos**2), sin))
        ray_km = np.sqrt(level**2 + ray_north**2)
        arc_km = np.sqrt(squared)
        angle_deg = np.degrees(np.arccos(np.clip(along / (ray_km * arc_km), -1, 1)))
        offset_deg = np.copysign(angle_deg, ray_north / ray_km + north_km / arc_km)
        return np.where(cos_end < 1, offset_deg, _NO_ARC_DEG)


class Exclusion:
    """The angle that satellites keep from the arc, on every whole second of a run with these cycles."""

    def __init__(self, arc: GsoArc, angle_deg: float, cycle_us: int = _SECOND_US) -> None:
        self._arc = arc
        self._angle_deg = angle_deg
        self._cycle_us = cycle_us

    def allowed(self, second: int, positions_km: Floats, above: Bools) -> Bools:
        """Return which (satellite, cell) of those above the mask may be chosen in this second.

        The positions are (satellite, 2, 3), on this second and the next. A choice holds until a cycle ends,
        so if one runs across the next second, the satellite must be clear then too.
        """
        allowed = abs(self._arc.offsets_deg(positions_km[:, 0], above)) >= self._angle_deg
        if (second + 1) * _SECOND_US % self._cycle_us:
            allowed = abs(self._arc.offsets_deg(positions_km[:, 1], allowed)) >= self._angle_deg
        return allowed

    def clearances_deg(self, positions_km: Floats, above: Bools) -> tuple[Floats, Floats]:
        """Return how far one satellite is outside the band before and after each (step, cell) of its way.

        Both are on the side where the step begins, so that a step across the whole band is not missed. They
        are NaN for steps that stay under the mask.
        """
        wanted = above.copy()
        wanted[1:] |= above[:-1]
        wanted[:-1] |= above[1:]
        offsets_deg = self._arc.offsets_deg(positions_km, wanted)
        side = np.sign(offsets_deg[:-1])
        return side * offsets_deg[:-1] - self._angle_deg, side * offsets_deg[1:] - self._angle_deg
