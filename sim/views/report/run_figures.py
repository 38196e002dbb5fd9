"""The figures of a pass: against time, against elevation, over the users, and power against service."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from beamhop.antenna.antenna import scan_loss_db
from beamhop.arrays import Bools, Floats
from beamhop.errors import counted
from sim.assembly import payload
from sim.scenario.schema import Scenario
from sim.views.payload_text import figure_text
from sim.views.report import style
from sim.views.report.quantities import (
    QUANTITIES,
    Quantity,
    distinct,
    duration,
    in_words,
    measure_of_service,
    sentences,
    time_unit,
    trade_off_direction,
    trade_off_title,
    varies,
)
from sim.views.report.run import MOST_BINS, Run, even_bins, evenly, thinned
from sim.views.report.style import (
    FAINT,
    GREY,
    INK,
    LEAST_SHARE,
    Chart,
    Look,
    key_line,
    legend,
    legend_name,
    panels,
)

_LIT = LinearSegmentedColormap.from_list("lit", ["white", *colormaps["magma_r"](np.linspace(0.05, 1, 19))])
_MOST_RULES = 25  # more handovers than this would bury the lines
_ELEVATION_BINS = 80
_CYCLES_IN_A_BIN = 6  # on average, so that few are empty
_MOST_STEPS = 400
LEAST_SAMPLES = 100  # of a distribution, so that each per cent rests on one
_SINR = Quantity("SINR", "dB")


def outcomes(run: Run) -> tuple[list[str], str]:
    """Return the metrics that are worth a panel, and the sentences that give the others."""
    samples = {key: run.samples(key).values() for key in run.over_time()}
    drawn = [key for key in samples if varies(samples[key])]
    notes = [in_words(QUANTITIES[key], samples[key]) for key in samples if key not in drawn]
    return drawn, sentences(*notes)


def timeline(run: Run) -> Chart:
    """Return the figure of the elevation and the outcomes against time."""
    drawn, note = outcomes(run)
    moves = varies([run.elevation_deg])
    has_count = run.by_cell and varies([run.shared("satellites")])
    count = moves + has_count + len(drawn)  # the elevation has the first panel
    if not count:
        return Chart("timeline", "Over time", note, None)
    figure, grid = panels(count, stack_height_in(count, run), sharex=True)
    if moves:
        _plot(grid[0], run, run.elevation_deg, INK)
        style.finish_elevation(grid[0], "Mean\nelevation (°)" if run.by_cell else "Elevation\n(°)")
    if has_count:
        axes = grid[int(moves)]
        _plot(axes, run, run.shared("satellites"), INK)
        axes.set_ylabel("Satellites\nin service")
        style.from_zero(axes)
        axes.locator_params("y", integer=True)
    bins = even_bins(len(run.time_s))
    binned = {name: run.binned(name, bins, bins[-1] + 1) for name in run.looks}
    for axes, key in zip(grid[count - len(drawn) :], drawn, strict=True):
        quantity = QUANTITIES[key]
        samples = run.samples(key)
        looks = distinct(samples, run.looks)
        for name, look in style.first_on_top(looks):
            means = binned[name][key] * quantity.scale
            _plot(axes, run, samples[name] * quantity.scale, look.colour, len(looks), means)
        style.finish_panel(axes, quantity.stacked_label, looks)
    legend(figure, [*style.algorithm_keys(run.looks), *_time_axis(grid, run)])
    figure.align_ylabels()
    caption = sentences(_bins(run), style.overlap_note(run.looks), note)
    return Chart("timeline", "Over time", caption, figure)


def stack_height_in(count: int, run: Run) -> float:
    """Return the height of a figure of `count` panels, one above the other, with its legend."""
    return min(0.8 + 1.3 * count, max(5.2, 1.0 * count)) + 0.03 * len(run.looks)


def link_budget(run: Run) -> Chart:
    """Return the figure of the terms of the link budget that change with time."""
    budget = payload.budget(run.scenario)
    terms = {
        "Free-space\nloss": budget.free_space_db(run.shared("range_km")),
        "Atmospheric\nloss": run.shared("atmosphere_db"),
    }
    if exponent := run.scenario.antenna.scan_loss_exponent:
        terms["Scan\nloss"] = scan_loss_db(exponent, run.shared("range_km"), run.elevation_deg)
    terms["SNR on\naxis"] = run.shared("snr_db")
    drawn = [name for name in terms if varies([terms[name]])]
    notes = [
        in_words(Quantity(name.replace("\n", " "), "dB"), [values_db])
        for name, values_db in terms.items()
        if name not in drawn
    ]
    caption = sentences(_budget_in_words(run.scenario), *notes).replace(" -", " −")
    if not drawn:
        return Chart("link_budget", "Link budget", caption, None)
    figure, grid = panels(len(drawn), 0.6 + 0.9 * len(drawn), sharex=True)
    for axes, name in zip(grid, drawn, strict=True):
        _plot(axes, run, terms[name], INK)
        limits_db = axes.dataLim.intervaly
        axes.set_ylabel(f"{name} (dB)")
        axes.set_ylim(*limits_db.mean() + max(np.ptp(limits_db), 2) * np.array([-0.56, 0.56]))
    legend(figure, _time_axis(grid, run))
    figure.align_ylabels()
    return Chart("link_budget", "Link budget", caption, figure)


def _budget_in_words(scenario: Scenario) -> str:
    """Return how the SNR comes about, in the terms in which the scenario gives the link."""
    link = scenario.link
    budget = payload.budget(scenario)
    before = "fading" if link.shadowing == "none" else "shadowing, fading"
    eirp = f"{budget.eirp_dbw:.1f} dBW of EIRP"
    if link.eirp_density_dbw_mhz is not None:
        eirp += f" ({link.eirp_density_dbw_mhz:g} dBW/MHz)"
    losses = (
        "free-space, atmospheric and scan"
        if scenario.antenna.scan_loss_exponent
        else "free-space and atmospheric"
    )
    if link.g_over_t_db_k is None:
        terminal = f"{budget.terminal_gain_dbi:g} dBi"
        noise = f"{budget.noise_dbw:.1f} dBW of noise"
    else:
        terminal = f"a G/T of {link.g_over_t_db_k:g} dB/K"
        noise = f"Boltzmann's constant times {figure_text(budget.subband_mhz)} MHz"
    return (
        f"At the site, on one sub-band, before {before} and interference, the SNR is {eirp} and {terminal} "
        f"at the terminal, less the {losses} losses, over {noise}."
    )


def beam_activity(run: Run) -> Chart:
    """Return a heat map of each beam's time illuminated, for each algorithm or once if they agree."""
    title = "How long each beam is lit"
    lit_percent = run.activity.lit_percent
    if not varies(lit_percent.values()):
        note = in_words(Quantity("Each beam's time lit", "%"), lit_percent.values())
        return Chart("beam_activity", title, note, None)
    looks = distinct(lit_percent, run.looks)
    figure = _heat_maps(run, lit_percent, looks, "Time lit (%)", _LIT, Normalize(0, 100))
    caption = f"The share of slots in which a beam is lit. {_order_of_beams(run)}"
    return Chart("beam_activity", title, caption, figure)


def beam_shares(run: Run) -> Chart | None:
    """Return a heat map of each beam's share of power for each algorithm that sets it, or None."""
    if not run.setting_shares:
        return None
    percent = run.activity.share_percent
    looks = {name: run.looks[name] for name in percent}
    scale = LogNorm(100 * LEAST_SHARE, 100)
    figure = _heat_maps(run, percent, looks, "Share of power (%)", colormaps["viridis_r"], scale)
    caption = sentences(
        "A beam's mean share of its full power while it is lit, on a logarithmic scale. White is dark.",
        "The other algorithms light beams at full power." if len(looks) < len(run.looks) else "",
        _order_of_beams(run),
    )
    return Chart("beam_shares", "Each beam's share of power", caption, figure)


def _heat_maps(
    run: Run,
    maps: Mapping[str, Floats],
    looks: Mapping[str, Look],
    label: str,
    colours: Any,
    scale: Normalize,
) -> Figure:
    """Return a figure with a panel of (beam, bin of time) values for each of `looks`."""
    count = len(looks)
    beams = len(run.centres_km)
    columns = 1 if count <= 3 else 2
    row_height_in = 1.1 if columns == 1 else 0.9
    height_in = 2.7 if count == 1 else 0.8 + row_height_in * math.ceil(count / columns)
    figure, grid = panels(count, height_in, columns, sharex=True, sharey=True)
    unit, unit_s = _time_unit(run)
    end_s = len(run.time_s) * run.scenario.time.cycle_s
    for axes, (name, look) in zip(grid, looks.items(), strict=True):
        image = axes.imshow(
            maps[name],
            cmap=colours,
            norm=scale,
            extent=(0, end_s / unit_s, -0.5, beams - 0.5),
            origin="lower",
            aspect="auto",
            interpolation="nearest" if beams <= style.MOST_ROWS else "hanning",
            interpolation_stage="data",
        )
        axes.set_title(legend_name(name, look), loc="left")
        axes.grid(False)
        axes.yaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))
    figure.supxlabel(f"Time ({unit})", size="medium")
    figure.supylabel("Beam", size="medium")
    ticks = StrMethodFormatter("{x:g}")
    figure.colorbar(image, ax=grid, label=label, aspect=11 * height_in, pad=0.03, format=ticks)
    return figure


def _order_of_beams(run: Run) -> str:
    if run.scenario.beams.file is not None:
        return "The beams are in the order of their file, from 0."
    return "Beam 0 is at the site; the rest follow ring by ring."


def _plot(
    axes: Axes, run: Run, values: Floats, colour: str, bands: int = 1, means: Floats | None = None
) -> None:
    """Draw a value of each cycle. `means` has it for each bin of time, where that is not the plain mean."""
    bins = even_bins(len(values))
    _, unit_s = _time_unit(run)
    if len(values) <= MOST_BINS:  # each cycle as a step
        edges_s = np.column_stack([run.time_s, run.time_s + run.scenario.time.cycle_s])
        style.trace(axes, edges_s.ravel() / unit_s, values.repeat(2), colour)
        return
    time = thinned(run.time_s, bins).mean / unit_s
    points = thinned(values, bins)
    style.band(axes, time, points.least, points.greatest, colour, bands)
    style.trace(axes, time, points.mean if means is None else means, colour)


def _time_unit(run: Run) -> tuple[str, float]:
    return time_unit(len(run.time_s) * run.scenario.time.cycle_s)


def _time_axis(grid: list[Axes], run: Run) -> list[Artist]:
    """Label the time axis, mark the handovers and the gaps, and return their legend entries."""
    unit, unit_s = _time_unit(run)
    edges = np.arange(len(run.time_s) + 1) * run.scenario.time.cycle_s / unit_s
    grid[-1].set_xlabel(f"Time ({unit})")
    grid[-1].set_xlim(-0.01 * edges[-1], 1.01 * edges[-1])
    keys: list[Artist] = []
    if len(run.handovers):
        times = edges[run.handovers]
        top = grid[0].get_xaxis_transform()
        grid[0].plot(
            times, np.full(len(times), 1.03), "v", color=GREY, ms=3, mew=0, transform=top, clip_on=False
        )
        if len(times) <= _MOST_RULES:
            for axes in grid:
                axes.vlines(times, 0, 1, GREY, "dotted", linewidth=0.5, transform=axes.get_xaxis_transform())
        keys.append(
            key_line(
                "cells hand over" if run.by_cell else "handover", GREY, marker="v", linestyle="", markersize=3
            )
        )
    if not run.in_view.all():
        gaps = edges[np.flatnonzero(np.diff(~run.in_view, prepend=False, append=False))].reshape(-1, 2)
        spans = [(start, end - start) for start, end in gaps]
        for axes in grid:
            axes.broken_barh(
                spans, (0, 1), color=FAINT, lw=0.2, zorder=0, transform=axes.get_xaxis_transform()
            )
        keys.append(Patch(color=FAINT, label="no satellite"))
    return keys


def _bins(run: Run) -> str:
    if len(run.time_s) <= MOST_BINS:
        return "Every cycle is drawn."
    span = duration(len(run.time_s) * run.scenario.time.cycle_s / MOST_BINS)
    return f"Lines are means over {span}; bands run from the least to the greatest single cycle."


class _Half(NamedTuple):
    """The cycles in which the satellite rises, or those in which it sets."""

    name: str
    linestyle: str
    cycles: Bools


def against_elevation(run: Run) -> Chart | None:
    """Return the figure of the outcomes against elevation, or None if either never changes."""
    elevation_deg = run.elevation_deg[run.in_view]
    drawn, note = outcomes(run)
    if not drawn or len(elevation_deg) < 2 or np.ptp(elevation_deg) < 0.1:
        return None
    size = int(np.clip(len(elevation_deg) // _CYCLES_IN_A_BIN, 2, _ELEVATION_BINS))
    bins = np.digitize(elevation_deg, np.linspace(elevation_deg.min(), elevation_deg.max(), size + 1)[1:-1])
    bins = np.unique(bins, return_inverse=True)[1]  # an empty bin would break the lines
    x_deg = thinned(elevation_deg, bins).mean
    bin_of_cycle = np.full(len(run.time_s), -1)
    bin_of_cycle[run.in_view] = bins
    rising = _rising(run)
    halves = [_Half("rising", "-", run.in_view & rising), _Half("setting", "--", run.in_view & ~rising)]
    halves = [half for half in halves if half.cycles.any()]
    binned = {
        (name, half.name): run.binned(name, np.where(half.cycles, bin_of_cycle, -1), len(x_deg))
        for name in run.looks
        for half in halves
    }
    figure, grid = panels(len(drawn), stack_height_in(len(drawn), run), sharex=True)
    for axes, key in zip(grid, drawn, strict=True):
        quantity = QUANTITIES[key]
        samples = run.samples(key)
        looks = distinct(samples, run.looks)
        for name, look in style.first_on_top(looks):
            values = samples[name][run.in_view] * quantity.scale
            _, least, greatest = thinned(values, bins)
            style.band(axes, x_deg, least, greatest, look.colour, len(looks))
            for half in halves:
                means = binned[name, half.name][key] * quantity.scale
                style.trace(axes, x_deg, means, look.colour, half.linestyle)
        style.finish_panel(axes, quantity.label if len(drawn) <= 4 else quantity.stacked_label, looks)
    grid[-1].set_xlabel("Elevation (°)")
    directions = [key_line(half.name, GREY, linestyle=half.linestyle) for half in halves]
    grid[0].legend(handles=directions, loc="lower left", bbox_to_anchor=(0, 0.96), ncols=2, borderpad=0)
    legend(figure, style.algorithm_keys(run.looks))
    figure.align_ylabels()
    caption = (
        f"The same cycles in steps of {np.ptp(elevation_deg) / size:.2g}°. Lines are means, rising "
        "and setting; bands run from the least to the greatest single cycle of either."
    )
    if len(run.handovers) and run.scenario.orbit.interruption_ms:
        caption += " They include the cycles that a handover interrupts."
    return Chart(
        "against_elevation", "Against elevation", sentences(caption, note), figure, run.by_elevation()
    )


def _rising(run: Run) -> Bools:
    """Return whether the satellite rises in each cycle. The jump at a handover does not count."""
    rising = np.ones(len(run.time_s), dtype=bool)
    for cycles in run.service_intervals:
        if cycles.stop - cycles.start > 1:
            rising[cycles] = np.gradient(run.elevation_deg[cycles]) >= 0
    return rising


def distributions(run: Run) -> Chart:
    """Return the figure of the distributions over the users, of each quantity that varies."""
    samples = _samples(run)
    drawn = [quantity for quantity in samples if varies(samples[quantity].values())]
    notes = [in_words(each, samples[each].values()) for each in samples if each not in drawn]
    notes.append(_too_few_sinrs(run))
    if not drawn:
        return Chart("users", "Across the users", sentences(*notes), None)
    columns = min(len(drawn), 2)
    height_in = 0.6 + 1.5 * math.ceil(len(drawn) / columns) + 0.03 * len(run.looks)
    figure, grid = panels(len(drawn), height_in, columns, sharey=True)
    for axes, quantity in zip(grid, drawn, strict=True):
        own = {name: run.looks[name] for name in samples[quantity]}
        looks = distinct(samples[quantity], own) if own == run.looks else own
        for name, look in style.first_on_top(looks):
            _cumulative(axes, samples[quantity][name] * quantity.scale, look.colour)
        style.say_shared(axes, looks)
        axes.set_xlabel(
            f"{quantity.label}\n{'samples while lit' if quantity == _SINR else 'mean of each user'}"
        )
        axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        least, greatest = axes.dataLim.intervalx
        if greatest - least <= 0.01 * abs(greatest):  # nearly alike: do not blow up the last digits
            axes.set_xlim(greatest - 0.05 * abs(greatest), greatest + 0.05 * abs(greatest))
    for axes in grid[::columns]:
        axes.set(ylabel="Cumulative share (%)", ylim=(-3, 103))
    legend(figure, style.algorithm_keys(run.looks))
    caption = sentences(
        _of_users(run, drawn),
        _of_sinrs(run, samples[_SINR]) if _SINR in drawn else "",
        *notes,
    )
    return Chart("users", "Across the users", caption, figure)


def _samples(run: Run) -> dict[Quantity, dict[str, Floats]]:
    """Return each quantity's values for each algorithm, in the results' units."""
    samples: dict[Quantity, dict[str, Floats]] = {}
    for name in run.looks:
        for key, values in run.by_user(name).items():
            samples.setdefault(QUANTITIES[key], {})[name] = values
        if run.snapshots.sinr_samples(name) >= LEAST_SAMPLES:
            samples.setdefault(_SINR, {})[name] = run.snapshots.sinr_db([name], _MOST_STEPS)
    return samples


def _of_users(run: Run, drawn: list[Quantity]) -> str:
    if drawn == [_SINR]:
        return ""
    lead = f"The means are each user's over the whole run, for {counted(len(run.places_km), 'user')}."
    return sentences(
        lead, "Single bits may wait much longer." if QUANTITIES["mean_delay_ms"] in drawn else ""
    )


def _of_sinrs(run: Run, algorithms: Iterable[str]) -> str:
    counts = sorted(map(run.snapshots.sinr_samples, algorithms))
    amount = " to ".join(dict.fromkeys(f"{count:,}" for count in (counts[0], counts[-1])))
    return (
        f"The SINR is sampled in one cycle of each second, for the users whose beam is lit: {amount} samples "
        f"from {counted(len(run.moments), 'cycle')}."
    )


def _too_few_sinrs(run: Run) -> str:
    few = [name for name in run.looks if run.snapshots.sinr_samples(name) < LEAST_SAMPLES]
    if not few:
        return ""
    whose = "" if len(few) == len(run.looks) else f" of {', '.join(map(style.label, few))}"
    return (
        f"The SINR{whose} is not drawn, as it has fewer than {LEAST_SAMPLES} samples; a longer run has more."
    )


def _cumulative(axes: Axes, values: Floats, colour: str) -> None:
    ordered = np.sort(values[np.isfinite(values)])
    if len(ordered):
        kept = evenly(len(ordered), _MOST_STEPS)
        percent = 100 * (kept + 1) / len(ordered)
        axes.step([ordered[0], *ordered[kept]], [0, *percent], where="post", color=colour)


def power_against_service(run: Run) -> Chart | None:
    """Return the figure with a point for each algorithm, or None if all serve alike."""
    key = measure_of_service(run.totals, run.scenario)
    if key is None:
        return None
    figure, (axes,) = panels(1, 2.7 + 0.03 * len(run.looks))
    for means in run.totals.to_dict("records"):
        look = run.looks[means["algorithm"]]
        point = (means[key] * QUANTITIES[key].scale, means["power_w"])
        paint: dict[str, Any] = {"color": look.colour, "mfc": (look.colour, 0.3), "mec": look.colour}
        axes.plot(*point, look.marker, markersize=6.5, label=legend_name(means["algorithm"], look), **paint)
    axes.set(xlabel=QUANTITIES[key].label, ylabel=QUANTITIES["power_w"].label)
    style.from_zero(axes, axis="x")
    style.from_zero(axes)
    legend(figure, list(axes.lines))
    return Chart(
        f"power_against_{key}",
        trade_off_title(key),
        f"Means over the run. {trade_off_direction(key)}",
        figure,
    )
