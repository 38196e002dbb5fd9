"""Put the page together."""

from collections import defaultdict
from functools import cache, cached_property
from typing import Any

import jinja2

from sim.results.reading import Results
from sim.scenario.loading import to_toml
from sim.views.report import caveats, facts, selection, tabulation
from sim.views.report.drawings import Drawing, fleet_drawings, pass_drawings, study_drawings
from sim.views.report.fleet import SavedService
from sim.views.report.fleet_moments import fleet_data
from sim.views.report.moments import viewer_data
from sim.views.report.picture import Picture
from sim.views.report.run import Run
from sim.views.report.sweep import Sweep


class Page:
    """The report of some results. Its drawings may be done anywhere, in any order, before `html`."""

    def __init__(self, results: Results) -> None:
        self._results = results
        self._sweep = Sweep(results) if results.summary["kind"] == "study" else None
        self._run = Run(results) if not self._sweep and results.summary["cycles"] else None

    @cached_property
    def drawings(self) -> list[Drawing]:
        """The figures to draw, in the order of the page."""
        if self._sweep:
            return study_drawings(self._sweep)
        if not self._run:
            return []
        of_fleet = fleet_drawings(self._run, self._service) if self._service else []
        return [*of_fleet, *pass_drawings(self._run)]

    def content(self) -> dict[str, Any]:
        """Return the page's words, tables and sliders, as its template takes them."""
        results = self._results
        scenarios = self._sweep.scenarios if self._sweep else [results.scenario]
        content: dict[str, Any] = {
            "summary": results.summary,
            "name": results.scenario.name,
            "setup": facts.setup(results, scenarios),
            "notice": facts.notice(results),
            "errors": facts.errors(results),
            "needs_loss_ratio": selection.needs_loss_ratio(results.scenario),
            "scenario": to_toml(results.scenario),
            "viewer": None,
            "fleet": None,
            "study": None,
        }
        if self._sweep:
            content["answers"] = tabulation.answers(self._sweep)
            content["caveats"] = caveats.of_sweep(self._sweep, scenarios)
            content["study"] = tabulation.study(self._sweep)
            return content
        content["answers"] = tabulation.of_pass(results)
        content["caveats"] = list(filter(None, [caveats.of_constellations(scenarios)]))
        if self._run and self._service:
            content["fleet"] = fleet_data(self._run, self._service)
        elif self._run and not self._run.by_cell:
            content["viewer"] = viewer_data(self._run)
        return content

    @cached_property
    def _service(self) -> SavedService | None:
        """Who served which cells, if each had its own satellite and any served."""
        service = SavedService(self._run) if self._run and self._run.by_cell else None
        return service if service and len(service.numbers) else None


def html(content: dict[str, Any], pictures: list[Picture]) -> str:
    """Return the page with this content and these pictures."""
    notes: defaultdict[str, list[str]] = defaultdict(list)  # by section, in place of figures
    for picture in pictures:
        if not picture.png and picture.caption and picture.caption not in notes[picture.section]:
            notes[picture.section].append(picture.caption)
    drawn = [picture for picture in pictures if picture.png]
    return template().render(notes=notes, pictures=drawn, **content)


@cache
def template() -> jinja2.Template:
    """Return the page's template, compiled."""
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "assets"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return pages.get_template("page.html")
