"""report.html and the figures, from saved results alone."""

import contextlib
from pathlib import Path
from typing import TYPE_CHECKING

from sim import layout
from sim.results.folder import own_figures, write
from sim.views.report.picture import Picture

if TYPE_CHECKING:
    from sim.results.reading import Results

__all__ = ["save_report", "write_report"]


def write_report(results: "Results", folder: Path) -> Path:
    """Draw the report of these results, save it in the folder, and return its path."""
    from sim.views.report.page import Page, html  # here, so that a run can save one without these libraries

    page = Page(results)
    pictures = [picture for drawing in page.drawings for picture in drawing.pictures()]
    return save_report(folder, html(page.content(), pictures), pictures)


def save_report(folder: Path, page: str, pictures: list[Picture]) -> Path:
    """Replace the folder's page, and the figures that it links to. Other files in figures/ stay."""
    path = folder / layout.REPORT
    figures: dict[str, bytes] = {}
    for picture in pictures:
        if picture.png:
            figures |= {f"{picture.path}.png": picture.png, f"{picture.path}.pdf": picture.pdf}
    with contextlib.suppress(OSError):  # a folder that is locked fails below
        for name in own_figures(folder) - figures.keys():
            (folder / name).unlink(missing_ok=True)
    write(path, page.encode(errors="replace"))  # first, so that a kill leaves no figure that it does not name
    for name, data in figures.items():
        write(folder / name, data)
    return path
