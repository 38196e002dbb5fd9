"""What `passes` shows: a table, or JSON."""

import json
from datetime import datetime, timedelta

from beamhop.orbit.passes import Pass
from sim.views.terminal.text import say, show, table, warn


def show_passes(found: list[Pass], window: str, *, as_json: bool) -> None:
    """Print the passes as a table or as JSON. `window` says in words where they were sought."""
    if as_json:
        print(json.dumps([_record(each) for each in found], indent=2))
    elif found:
        show(table(["Satellite", "Rise (UTC)", "Peak", "Set", "Highest"], map(_cells, found)))
        say(f"{len(found):,} {'pass' if len(found) == 1 else 'passes'} {window}")
        if any(each.cut for each in found):
            say("* It stays in view for days, so an edge of the window stands in for its rise or its set.")
    if not found:
        warn(f"no pass {window}; raise --hours, or lower orbit.min_elevation_deg")


def _record(each: Pass) -> dict[str, str | float]:
    times = {"rise": _iso(each.rise), "peak": _iso(each.peak), "set": _iso(each.set)}
    return {"satellite": each.satellite.name, **times, "max_elevation_deg": each.max_elevation_deg}


def _cells(each: Pass) -> list[str]:
    name = each.satellite.name + (" *" if each.cut else "")
    times = [f"{each.rise:%Y-%m-%d %H:%M:%S}", _clock(each.peak, each.rise), _clock(each.set, each.rise)]
    return [name, *times, f"{each.max_elevation_deg:.1f}°"]


def _clock(moment: datetime, rise: datetime) -> str:
    """Return the time of day, with the date if it comes a day or more after the rise."""
    return f"{moment:%H:%M:%S}" if moment - rise < timedelta(days=1) else f"{moment:%Y-%m-%d %H:%M:%S}"


def _iso(moment: datetime) -> str:
    return f"{moment + timedelta(microseconds=500):%Y-%m-%dT%H:%M:%S.%f}"[:-3] + "Z"
