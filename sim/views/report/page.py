"""Which figures a report has, and the page that holds them."""

import base64
import contextlib
import itertools
import logging
import struct
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import pandas as pd

from sim import layout
from sim.results.folder import has_own_map, own_figures, write
from sim.results.reading import Results
from sim.scenario.loading import to_toml
from sim.views.report import (
    description,
    evolution_figures,
    maps,
    region_maps,
    run_figures,
    size_figures,
    study_figures,
    tables,
    traffic_figures,
)
from sim.views.report.caveats import caveats, caveats_of_pass
from sim.views.report.geojson import geojson
from sim.views.report.quantities import LOAD_KEY
from sim.views.report.run import Run, SavedService, totals
from sim.views.report.selection import Selection
from sim.views.report.slider import fleet_data, viewer_data
from sim.views.report.style import Chart, rendered, styled
from sim.views.report.sweep import Sweep

_log = logging.getLogger(__name__)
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
    by_elevation: pd.DataFrame | None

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
    is_study = results.summary["kind"] == "study"
    run = None if is_study or not results.summary["cycles"] else Run(results)
    content, charts = _of_study(results) if is_study else _of_pass(results, run)
    has_map = _save_map(folder, run)
    classes = traffic_figures.by_class(results)
    pictures, notes = _drawn(itertools.chain(charts, traffic_charts(results, classes)))
    page = _template().render(
        summary=results.summary,
        name=results.scenario.name,
        notice=description.notice(results),
        errors=description.errors(results),
        scenario=to_toml(results.scenario),
        pictures=pictures,
        notes=notes,
        map_file=layout.MAP if has_map else None,
        classes=tables.of_classes(classes) if classes else None,
        **{"viewer": None, "fleet": None, "study": None, "sized": [], "against_load": False, **content},
    )
    return _save(folder, page, pictures)


def pass_charts(run: Run) -> Charts:
    """Yield the charts of a pass."""
    yield "region", region_maps.rain_map(run)
    yield "region", region_maps.exclusion_map(run)
    yield "course", run_figures.timeline(run)
    if run.in_view.any() and not run.by_cell:  # a constellation has no one elevation, track or budget
        yield "course", run_figures.against_elevation(run)
        yield "link", maps.sky_plot(run)
        yield "link", run_figures.link_budget(run)
        yield "link", maps.footprints(run)
    yield "service", run_figures.beam_activity(run)
    yield "service", run_figures.beam_shares(run)
    yield "service", run_figures.distributions(run)
    yield "service", run_figures.power_against_service(run)


def study_charts(sweep: Sweep) -> Charts:
    """Yield the charts of a study."""
    if sweep.size:
        yield from (("sizing", chart) for chart in size_figures.size_charts(sweep, sweep.size))
    else:  # a pair for each value that was merely tried would bury the answer
        yield from (("evolution", chart) for chart in evolution_figures.evolution(sweep))
    yield from (("handovers", chart) for chart in study_figures.against_handovers(sweep))
    yield from (("sweep", chart) for chart in study_figures.against_key(sweep))
    yield "sweep", study_figures.power_against_service(sweep)


def traffic_charts(results: Results, classes: Sweep | None) -> Charts:
    """Yield the charts of the bits' delays and of the classes, be it of a pass or of a study."""
    yield from (("delays", chart) for chart in traffic_figures.delays(results))
    if classes:
        yield from (("classes", chart) for chart in traffic_figures.of_classes(classes))


def _fleet_charts(run: Run, service: SavedService) -> Charts:
    yield "fleet", maps.assignment_maps(run, service)
    yield "fleet", maps.satellite_powers(run, service)
    yield from pass_charts(run)


def _of_pass(results: Results, run: Run | None) -> tuple[dict[str, Any], Charts]:
    """Return the words, table and slider of a pass as the template takes them, and its charts."""
    table = run.totals if run else totals(results)
    selection = Selection(table, [results.scenario])
    content: dict[str, Any] = {
        "setup": description.setup(results, [results.scenario]),
        "answers": tables.of_pass(results),
        "meanings": description.meanings(results, [results.scenario], selection),
        "caveats": caveats_of_pass(results.scenario, table),
        "marks_uncovered": "signalling" in selection.traits,
    }
    if run is None:
        return content, iter(())
    content["tabulated"] = partial(tables.by_elevation, selection=selection, looks=run.looks)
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
        "setup": description.setup(results, sweep.scenarios),
        "answers": tables.answers(sweep),
        "caveats": caveats(sweep),
        "meanings": description.meanings(results, sweep.scenarios, sweep.selection),
        "study": tables.study(sweep),
        "against_load": sweep.axis == LOAD_KEY,
        "sized": size_figures.answer_sentences(sweep, sweep.size) if sweep.size else [],
        "tabulated": partial(tables.by_elevation, selection=sweep.selection, looks=sweep.looks),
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
                png, pdf = rendered(chart.figure)
                pictures.append(
                    Picture(section, path, chart.title, chart.caption, png, pdf, chart.by_elevation)
                )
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


def _save_map(folder: Path, run: Run | None) -> bool:
    """Write the map of a single run, unless a file of the user's has its name. Return whether it did."""
    path = folder / layout.MAP
    if run is None:
        return False
    if path.exists() and not has_own_map(folder):
        _log.warning(
            "%s is not from a report, so it stays; move it and draw the report again for the map", path
        )
        return False
    write(path, geojson(run))
    return True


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
