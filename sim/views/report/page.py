"""Which figures a report has, and the page that holds them."""

import base64
import contextlib
import struct
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import jinja2

from sim import layout
from sim.results.folder import own_figures, write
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

# Each with its section of the page, and made only as it is asked for. One with nothing to show is None.
Charts = Iterator[tuple[str, Chart | None]]


class Picture(NamedTuple):
    """A chart once it is rendered."""

    section: str
    path: str  # of its files in the folder, without their ending
    title: str
    caption: str
    png: bytes
    pdf: bytes

    @property
    def source(self) -> str:
        """The PNG as base64."""
        return base64.b64encode(self.png).decode()

    @property
    def size(self) -> tuple[int, ...]:
        """The width and the height in the PNG's header."""
        return struct.unpack(">II", self.png[16:24])


def write_report(results: Results, folder: Path) -> Path:
    """Draw the report of these results, save it in the folder, and return its path."""
    content, charts = _of_study(results) if results.summary["kind"] == "study" else _of_pass(results)
    pictures, notes = _drawn(charts)
    page = _template().render(
        summary=results.summary,
        name=results.scenario.name,
        notice=facts.notice(results),
        errors=facts.errors(results),
        needs_loss_ratio=selection.needs_loss_ratio(results.scenario),
        scenario=to_toml(results.scenario),
        pictures=pictures,
        notes=notes,
        **{"viewer": None, "fleet": None, "study": None, **content},
    )
    return _save(folder, page, pictures)


def pass_charts(run: Run) -> Charts:
    """Yield the charts of a pass."""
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


def study_charts(sweep: Sweep) -> Charts:
    """Yield the charts of a study."""
    yield from (("evolution", chart) for chart in evolution.charts(sweep))
    yield from (("handovers", chart) for chart in over_sweep.against_handovers(sweep))
    yield from (("sweep", chart) for chart in over_sweep.against_key(sweep))
    yield "sweep", over_sweep.power_against_service(sweep)


def _fleet_charts(run: Run, service: SavedService) -> Charts:
    yield "fleet", assignment_maps(run, service)
    yield "fleet", satellite_powers(run, service)
    yield from pass_charts(run)


def _of_pass(results: Results) -> tuple[dict[str, Any], Charts]:
    """Return the words, table and slider of a pass as the template takes them, and its charts."""
    content: dict[str, Any] = {
        "setup": facts.setup(results, [results.scenario]),
        "answers": tabulation.of_pass(results),
        "caveats": list(filter(None, [caveats.of_constellations([results.scenario])])),
    }
    if not results.summary["cycles"]:
        return content, iter(())
    run = Run(results)
    if not run.by_cell:
        content["viewer"] = viewer_data(run)
    elif len(results.service):
        service = SavedService(run)
        content["fleet"] = fleet_data(run, service)
        return content, _fleet_charts(run, service)
    return content, pass_charts(run)


def _of_study(results: Results) -> tuple[dict[str, Any], Charts]:
    sweep = Sweep(results)
    content = {
        "setup": facts.setup(results, sweep.scenarios),
        "answers": tabulation.answers(sweep),
        "caveats": caveats.of_sweep(sweep, sweep.scenarios),
        "study": tabulation.study(sweep),
    }
    return content, study_charts(sweep)


def _drawn(charts: Charts) -> tuple[list[Picture], dict[str, list[str]]]:
    """Return the pictures, and by section the captions that stand in place of a figure."""
    pictures = []
    notes: defaultdict[str, list[str]] = defaultdict(list)
    with styled():
        for section, chart in charts:
            if chart and chart.figure:
                path = f"{layout.FIGURES}/{chart.name}"
                pictures.append(Picture(section, path, chart.title, chart.caption, *rendered(chart.figure)))
            elif chart and chart.caption and chart.caption not in notes[section]:
                notes[section].append(chart.caption)
    return pictures, notes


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


def _save(folder: Path, page: str, pictures: list[Picture]) -> Path:
    """Replace the folder's page, and the figures that it links to. Other files in figures/ stay."""
    path = folder / layout.REPORT
    figures: dict[str, bytes] = {}
    for picture in pictures:
        figures |= {f"{picture.path}.png": picture.png, f"{picture.path}.pdf": picture.pdf}
    with contextlib.suppress(OSError):  # a folder that is locked fails below
        for name in own_figures(folder) - figures.keys():
            (folder / name).unlink(missing_ok=True)
    write(path, page.encode(errors="replace"))  # first, so that a kill leaves no figure that it does not name
    for name, data in figures.items():
        write(folder / name, data)
    return path
