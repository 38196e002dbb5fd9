"""report.html and the figures, from saved results alone."""

import contextlib
from pathlib import Path

from sim import layout
from sim.results.folder import own_figures, write
from sim.results.reading import Results

__all__ = ["write_report"]


def write_report(results: Results, folder: Path) -> Path:
    """Replace the folder's page, and the figures that it links to. Other files in figures/ stay."""
    from sim.views.report.page import compose  # here, so that `style` can be imported without the rest

    path = folder / layout.REPORT
    page, figures = compose(results)
    with contextlib.suppress(OSError):  # a folder that is locked fails below
        for name in own_figures(folder) - figures.keys():
            (folder / name).unlink(missing_ok=True)
    write(path, page.encode(errors="replace"))  # first, so that a kill leaves no figure that it does not name
    for name, data in figures.items():
        write(folder / name, data)
    return path
