"""report.html and the figures, from saved results alone."""

from pathlib import Path

import jinja2

from sim.results import layout
from sim.results.folder import write
from sim.results.reading import Results

__all__ = ["write_report"]


def write_report(results: Results, folder: Path) -> Path:
    pages = jinja2.Environment(loader=jinja2.PackageLoader(__name__, "assets"), autoescape=True)
    page = pages.get_template("page.html").render(summary=results.summary)
    write(folder / layout.REPORT, page.encode(errors="replace"))
    return folder / layout.REPORT
