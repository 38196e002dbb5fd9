"""What `passes` shows: a table, or JSON."""

import json
from datetime import datetime, timedelta

from beamhop.orbit.passes import Pass
from sim.views.terminal import say, show, table, warn


def show_passes(found: list[Pass], window: str, *, as_json: bool) -> None:
    if as_json:
        print(json.dumps([_record(each) for each in found], indent=2))
    elif found:
        show(table(["Satellite", "Rise (UTC)", "Peak", "Set", "Highest"], map(_cells, found)))
        say(f"{len(found):,} {'pass' if len(found) == 1 else 'passes'} {window}")
    if not found:
        warn(f"no pass {window}; raise --hours, or lower orbit.min_elevation_deg")


def _record(each: Pass) -> dict[str, str | float]:
    times = {"rise": _iso(each.rise), "peak": _iso(each.peak), "set": _iso(each.set)}
    return {"satellite": each.satellite.name, **times, "max_elevation_deg": each.max_elevation_deg}


def _cells(each: Pass) -> list[str]:
    times = [f"{each.rise:%Y-%m-%d %H:%M:%S}", f"{each.peak:%H:%M:%S}", f"{each.set:%H:%M:%S}"]
    return [each.satellite.name, *times, f"{each.max_elevation_deg:.1f}°"]


def _iso(moment: datetime) -> str:
    return f"{moment + timedelta(microseconds=500):%Y-%m-%dT%H:%M:%S.%f}"[:-3] + "Z"
