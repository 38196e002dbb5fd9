"""The top of the page: what was run, and whether all of it was."""

from collections import defaultdict

from beamhop.errors import counted
from sim.results.reading import Results
from sim.scenario import dotted
from sim.views.report.quantities import duration
from sim.views.report.style import label
from sim.views.report.sweep import value_text

_MOST_VALUES = 8
_MOST_ERRORS = 3


def setup(results: Results) -> dict[str, str]:
    """Return the main settings in words, by heading. A swept key shows all its values."""
    scenario = results.scenario
    summary = results.summary
    key = _settings(results)
    if summary["kind"] == "pass":
        key["users.count"] = f"{results.users['user'].nunique():,}"
    elif key["users.file"]:
        key["users.count"] = "those"
    if key["traffic.file"]:
        demand = f"from {key['traffic.file']}"
    else:
        demand = f"{key['traffic.demand_mbps']} Mbit/s each"
        if key["users.file"]:
            demand += " unless listed"
    users = key["users.count"]
    if key["users.file"]:
        users += f" in {key['users.file']}"
    phrases = {
        "Site": [f"latitude {key['site.latitude_deg']}°", f"longitude {key['site.longitude_deg']}°"],
        "Orbit": _orbit(key),
        "Payload": [
            f"{key['beams.count']} beams {key['beams.spacing_km']} km apart",
            f"{key['beams.max_lit']} lit at most" if key["beams.max_lit"] else "",
            f"{key['time.slots']} slots in {key['time.cycle_ms']} ms",
        ],
        "Link": [
            f"{key['link.frequency_ghz']} GHz",
            f"{key['link.subbands']} × {key['link.subband_mhz']} MHz",
            *(f"{name.partition('.')[2]} {key[name]}" for name in ("link.precoder", "link.rate")),
        ],
        "Channel": [f"atmosphere {key['atmosphere.model']}", f"fading {key['link.fading']}"],
        "Users": [
            users,
            f"{key['traffic.model']} traffic",
            demand,
            f"deadline {key['traffic.deadline_ms'] or key['time.cycle_ms']} ms",
        ],
    }
    warm_up = f"warm-up {key['time.warmup_s']} s" if key["time.warmup_s"] not in ("", "0") else ""
    if scenario.study:
        size = (
            f"{counted(summary['points'], 'point')} × {counted(scenario.study.realisations, 'realisation')}"
        )
        phrases["Study"] = [size, warm_up, f"seed {key['seed']}"]
        phrases["Swept"] = [", ".join(scenario.study.sweep) or "nothing"]
    else:
        phrases["Run"] = [
            f"{duration(summary['simulated_s'])} from {summary['start'][:19].replace('T', ' ')} UTC",
            counted(summary["cycles"], "cycle"),
            warm_up,
            counted(summary["handovers"], "handover") if summary["handovers"] else "",
            f"seed {key['seed']}",
        ]
    return {head: ", ".join(filter(None, parts)) for head, parts in phrases.items()}


def notice(results: Results) -> str:
    """Return the warning that a run is incomplete, or an empty text if it is complete."""
    summary = results.summary
    if summary["complete"]:
        return ""
    if summary["kind"] == "pass":
        return f"This run is incomplete: it stopped after {counted(summary['cycles'], 'cycle')}."
    failed = f", and {summary['realisations_failed']:,} failed" if summary["realisations_failed"] else ""
    return (
        f"This study is incomplete: {summary['realisations_done']:,} of {summary['realisations_planned']:,} "
        f"realisations are done{failed}. The means are over those that are done."
    )


def errors(results: Results) -> list[str]:
    """Return the last line of each kind of failure. summary.json has the tracebacks and the seeds."""
    lines = (label(each["error"].rpartition("\n")[2], 200) for each in results.summary.get("failures", ()))
    return list(dict.fromkeys(lines))[:_MOST_ERRORS]


def _settings(results: Results) -> defaultdict[str, str]:
    """Return each dotted key's value as text, which is empty where the key is unset."""
    scenario = results.scenario
    given = dotted.flatten(scenario.model_dump(exclude_none=True, exclude={"study"}))
    settings = defaultdict(str, {key: label(value_text(value), 60) for key, value in given.items()})
    sweep = scenario.study.sweep if scenario.study else {}
    for key, values in sweep.items():
        texts = [label(value_text(value), 60) for value in values]
        settings[key] = " / ".join(texts if len(texts) <= _MOST_VALUES else [*texts[:2], "…", texts[-1]])
    return settings


def _orbit(key: defaultdict[str, str]) -> list[str]:
    altitude = f"{key['orbit.altitude_km']} km"
    mask = f"mask {key['orbit.min_elevation_deg']}°"
    choice = key["orbit.satellite"] or f"handover {key['orbit.handover']}"
    shell = f"{key['orbit.satellites']} satellites in {key['orbit.planes']} planes"
    kinds = {
        "circular": [f"circular at {altitude}", f"peak at most {key['orbit.max_elevation_deg']}°", mask],
        "fixed": [f"fixed at {altitude}", f"elevation {key['orbit.elevation_deg']}°"],
        "elements": [key["orbit.file"], choice, mask],
        "walker": [f"Walker shell of {shell} at {altitude}", choice, mask],
    }
    return kinds.get(key["orbit.kind"], [key["orbit.kind"]])
