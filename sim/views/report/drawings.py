"""Which figures a report has, and their drawing."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from sim.views.report import evolution, over_sweep, over_time
from sim.views.report.chart import Chart
from sim.views.report.fleet import SavedService
from sim.views.report.in_sky import sky_plot
from sim.views.report.on_ground import footprints
from sim.views.report.over_elevation import against_elevation
from sim.views.report.over_region import assignment_maps, satellite_powers
from sim.views.report.over_users import distributions
from sim.views.report.picture import Picture
from sim.views.report.run import Run
from sim.views.report.style import rendered, styled
from sim.views.report.sweep import Sweep
from sim.views.report.trade_off import power_against_service


class Drawing(NamedTuple):
    """Work that needs no other drawing. A chart with nothing to show is None."""

    section: str  # of the page
    charts: Callable[[], Iterable[Chart | None]]

    def pictures(self) -> list[Picture]:
        """Return the charts, drawn and rendered."""
        with styled():
            return [
                Picture(
                    self.section,
                    chart.name,
                    chart.title,
                    chart.caption,
                    *(rendered(chart.figure) if chart.figure else (b"", b"")),
                )
                for chart in self.charts()
                if chart
            ]


def pass_drawings(run: Run) -> list[Drawing]:
    """Return the drawings of a pass."""
    drawings = [Drawing("course", lambda: [over_time.timeline(run)])]
    if run.in_view.any() and not run.by_cell:  # a constellation has no one elevation, track or budget
        drawings += [
            Drawing("course", lambda: [against_elevation(run)]),
            Drawing("link", lambda: [sky_plot(run)]),
            Drawing("link", lambda: [over_time.link_budget(run)]),
            Drawing("link", lambda: [footprints(run)]),
        ]
    return [
        *drawings,
        Drawing("service", lambda: [over_time.beam_activity(run)]),
        Drawing("service", lambda: [over_time.beam_shares(run)]),
        Drawing("service", lambda: [distributions(run)]),
        Drawing("service", lambda: [power_against_service(run)]),
    ]


def fleet_drawings(run: Run, service: SavedService) -> list[Drawing]:
    """Return the drawings that only a constellation has. Some satellite must have served."""
    return [
        Drawing("fleet", lambda: [assignment_maps(run, service)]),
        Drawing("fleet", lambda: [satellite_powers(run, service)]),
    ]


def study_drawings(sweep: Sweep) -> list[Drawing]:
    """Return the drawings of a study."""
    return [
        Drawing("evolution", lambda: evolution.charts(sweep)),
        Drawing("handovers", lambda: over_sweep.against_handovers(sweep)),
        Drawing("sweep", lambda: over_sweep.against_key(sweep)),
        Drawing("sweep", lambda: [over_sweep.power_against_service(sweep)]),
    ]
