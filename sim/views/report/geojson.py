"""map.geojson: the cells and the users of a single run with their metrics, after RFC 7946."""

import itertools
import json
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from beamhop.arrays import Columns, Ints, ratio, sums_by
from sim import layout
from sim.assembly import payload
from sim.results import metrics
from sim.results.coordinates import place_columns
from sim.views.report import polygons
from sim.views.report.run import Run

_OF_BITS = ("delivered_mbps", "loss_ratio", "mean_delay_ms")
_OF_BEAMS = ("lit_share", "mean_revisit_ms", "max_revisit_ms")
_ROWS_AT_ONCE = 1000
_ENCODER = json.JSONEncoder(ensure_ascii=False, allow_nan=False, separators=(",", ":"), check_circular=False)


def geojson(run: Run) -> bytes:
    """Return the file, with a feature on each line."""
    site_deg = run.scenario.site.degrees
    cells = payload.cells(run.scenario)
    cell_count, user_count = len(cells), len(run.places_km)
    of_cells = {
        "kind": np.full(cell_count, "cell"),
        "cell": np.arange(cell_count),
        **place_columns(cells.centres_km, site_deg),
        "colour": cells.colours,
        "users": np.bincount(run.cell_of_user, minlength=cell_count),
        **_conditions(run),
        **_service(run, run.cell_of_user, cell_count),
        **_illumination(run),
    }
    of_users = {
        "kind": np.full(user_count, "user"),
        "user": np.arange(user_count),
        "name": run.users[run.first]["name"].to_numpy(object),
        "cell": run.cell_of_user,
        **place_columns(run.places_km, site_deg),
        **_service(run, np.arange(user_count), user_count),
    }
    points_deg = np.column_stack([of_users["longitude_deg"], of_users["latitude_deg"]])
    points = ({"type": "Point", "coordinates": own} for own in points_deg.round(polygons.DECIMALS).tolist())
    areas = map(_area, polygons.rings_deg(polygons.tiles_km(cells), site_deg))
    lines = itertools.chain(_features(areas, of_cells), _features(points, of_users))
    return b"%s\n%s\n]}\n" % (layout.MAP_OPENING, b",\n".join(lines))


def _service(run: Run, group_of_user: Ints, groups: int) -> Columns:
    """Return the metrics of each group's users together. They are NaN, or 0 bits, for one without any."""
    cycles = np.full(groups, float(len(run.time_s)))
    columns: Columns = {}
    for name, rows in run.users.items():
        own = {key: rows[key].to_numpy(float) for key in ("offered_bits", "delivered_bits", "dropped_bits")}
        own["delay_bit_ms"] = np.nan_to_num(rows["mean_delay_ms"].to_numpy(float)) * own["delivered_bits"]
        summed = {key: sums_by(group_of_user, values, groups) for key, values in own.items()}
        sums = metrics.Sums(summed, cycles, run.scenario.time.cycle_us, users=1)
        columns |= metrics.evaluate(sums, ["offered_mbps"])  # which all algorithms share
        outages = sums_by(group_of_user, rows["outage"].to_numpy(float), groups)
        columns[f"{name}_outage"] = ratio(outages, sums_by(group_of_user, np.ones(len(rows)), groups))
        columns |= {f"{name}_{key}": values for key, values in metrics.evaluate(sums, _OF_BITS).items()}
    return columns


def _conditions(run: Run) -> Columns:
    """Return what each cell met, as far as the run has such a thing."""
    keys = ["served_share", "rain_db", *(["excluded_share"] if run.scenario.orbit.gso_exclusion_deg else [])]
    return {key: values for key in keys if not np.isnan(values := run.by_beam(key)).all()}


def _illumination(run: Run) -> Columns:
    beams = run.results.beams
    return {
        f"{name}_{key}": beams[key][beams["algorithm"] == name].to_numpy(float)
        for name in run.looks
        for key in _OF_BEAMS
    }


def _area(rings: list[polygons.Ring]) -> dict[str, Any]:
    if len(rings) == 1:
        return {"type": "Polygon", "coordinates": rings}
    return {"type": "MultiPolygon", "coordinates": [[ring] for ring in rings]}


def _features(geometries: Iterable[dict[str, Any]], columns: Columns) -> Iterator[bytes]:
    for geometry, row in zip(geometries, _rows(columns), strict=True):
        feature = {
            "type": "Feature",
            "geometry": geometry,
            "properties": dict(zip(columns, row, strict=True)),
        }
        yield _ENCODER.encode(feature).encode(errors="replace")


def _rows(columns: Columns) -> Iterator[tuple[Any, ...]]:
    """Yield the values of each row, with None for NaN, which JSON lacks."""
    for start in range(0, len(columns["kind"]), _ROWS_AT_ONCE):
        pieces = [values[start : start + _ROWS_AT_ONCE].astype(object) for values in columns.values()]
        for values in pieces:
            values[values != values] = None
        yield from zip(*pieces, strict=True)
