"""Draw the figures, and put the page together."""

import base64
import itertools
import struct
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import jinja2

from sim import layout
from sim.results.reading import Results
from sim.scenario.loading import to_toml
from sim.views.report import caveats, evolution, facts, over_sweep, over_time, selection, tabulation
from sim.views.report.chart import Chart
from sim.views.report.fleet import SavedService
from sim.views.report.fleet_moments import fleet_data
from sim.views.report.in_sky import sky_plot
from sim.views.report.moments import viewer_data
from sim.views.report.on_ground import footprints
from sim.views.report.over_elevation import against_elevation
from sim.views.report.over_region import assignment_maps, satellite_powers
from sim.views.report.over_users import distributions
from sim.views.report.run import Run
from sim.views.report.style import rendered, styled
from sim.views.report.sweep import Sweep
from sim.views.report.trade_off import power_against_service


class _Picture(NamedTuple):
    section: str
    path: str  # without its ending
    title: str
    caption: str
    source: str
    size: tuple[int, ...]


def compose(results: Results) -> tuple[str, dict[str, bytes]]:
    """Return the page's HTML, and the figures' files by their paths in the folder."""
    content: dict[str, Any] = {"viewer": None, "fleet": None, "study": None, "caveats": []}
    scenarios = [results.scenario]
    charts: Iterator[tuple[str, Chart | None]] = iter(())
    if results.summary["kind"] == "study":
        sweep = Sweep(results)
        scenarios = sweep.scenarios
        charts = study_charts(sweep)
        content["answers"] = tabulation.answers(sweep)
        content["caveats"] = caveats.of_sweep(sweep, scenarios)
        content["study"] = tabulation.study(sweep)
    else:
        content["answers"] = tabulation.of_pass(results)
        content["caveats"] = list(filter(None, [caveats.of_constellations(scenarios)]))
        if results.summary["cycles"]:
            run = Run(results)
            charts = pass_charts(run)
            if not run.by_cell:
                content["viewer"] = viewer_data(run)
            elif len((fleet := SavedService(run)).numbers):
                charts = itertools.chain(fleet_charts(run, fleet), charts)
                content["fleet"] = fleet_data(run, fleet)
    pictures: list[_Picture] = []
    notes: defaultdict[str, list[str]] = defaultdict(list)  # by section, in place of figures
    files: dict[str, bytes] = {}
    with styled():
        for section, chart in charts:
            if chart and chart.figure:
                path = f"{layout.FIGURES}/{chart.name}"
                png, pdf = rendered(chart.figure)
                files |= {f"{path}.png": png, f"{path}.pdf": pdf}
                source = base64.b64encode(png).decode()
                size = struct.unpack(">II", png[16:24])  # the width and height in the PNG's header
                pictures.append(_Picture(section, path, chart.title, chart.caption, source, size))
            elif chart and chart.caption and chart.caption not in notes[section]:
                notes[section].append(chart.caption)
    page = _template().render(
        summary=results.summary,
        name=results.scenario.name,
        setup=facts.setup(results, scenarios),
        notice=facts.notice(results),
        errors=facts.errors(results),
        needs_loss_ratio=selection.needs_loss_ratio(results.scenario),
        notes=notes,
        pictures=pictures,
        scenario=to_toml(results.scenario),
        **content,
    )
    return page, files


def pass_charts(run: Run) -> Iterator[tuple[str, Chart | None]]:
    """Yield a pass's figures, each with its section of the page. One with nothing to show is None."""
    yield "course", over_time.timeline(run)
    if run.in_view.any() and not run.by_cell:  # a constellation has no one elevation, track or budget
        yield "course", against_elevation(run)
        yield "link", sky_plot(run)
        yield "link", over_time.link_budget(run)
        yield "link", footprints(run)
    yield "service", over_time.beam_activity(run)
    yield "service", over_time.beam_shares(run)
    yield "service", distributions(run)
    yield "service", power_against_service(run)


def fleet_charts(run: Run, fleet: SavedService) -> Iterator[tuple[str, Chart | None]]:
    """Yield the figures that only a constellation has. Some satellite must have served."""
    yield "fleet", assignment_maps(run, fleet)
    yield "fleet", satellite_powers(run, fleet)


def study_charts(sweep: Sweep) -> Iterator[tuple[str, Chart | None]]:
    """Yield a study's figures, each with its section of the page."""
    yield from (("evolution", chart) for chart in evolution.charts(sweep))
    yield from (("handovers", chart) for chart in over_sweep.against_handovers(sweep))
    yield from (("sweep", chart) for chart in over_sweep.against_key(sweep))
    yield "sweep", over_sweep.power_against_service(sweep)


def _template() -> jinja2.Template:
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "assets"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return pages.get_template("page.html")
