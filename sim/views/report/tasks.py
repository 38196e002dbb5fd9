"""What the workers of `HeadStart` do. The process that runs the pass loads none of their libraries."""

import functools
import gc
import importlib
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sim.views.report.picture import Picture

if TYPE_CHECKING:
    from multiprocessing.synchronize import Lock

    from sim.views.report.page import Page

_MOST_WAIT_S = 5  # for a turn, since its holder may have died
_LOADED_LATE = ("pyarrow.dataset", "pyarrow.pandas_compat", "scipy.spatial")


def warm_up(turn: "Lock") -> None:
    """Load the libraries, the fonts and the template. The workers take turns, to leave the pass its core."""
    has_turn = turn.acquire(timeout=_MOST_WAIT_S)
    try:
        from sim.views.report import page, style

        for name in _LOADED_LATE:
            importlib.import_module(name)
        page.template()
        with style.styled():
            style.rendered(style.panels(1, 1.0)[0])
        gc.freeze()  # so that no collection while drawing sweeps the libraries
    finally:
        if has_turn:
            turn.release()


def count(folder: Path) -> int:
    """Return the number of drawings."""
    return len(_page(folder).drawings)


def content(folder: Path) -> dict[str, Any]:
    """Return the page's words, tables and sliders."""
    return _page(folder).content()


def pictures(folder: Path, place: int) -> list[Picture]:
    """Return the pictures of one drawing."""
    return _page(folder).drawings[place].pictures()


def html(words: dict[str, Any], drawn: list[Picture]) -> str:
    """Return the page, from the results of `content` and `pictures`."""
    from sim.views.report import page

    return page.html(words, drawn)


@functools.cache
def _page(folder: Path) -> "Page":
    from sim.results.reading import read
    from sim.views.report.page import Page

    return Page(read(folder))
