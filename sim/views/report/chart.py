"""What the page shows of one figure."""

from typing import NamedTuple

from matplotlib.figure import Figure


class Chart(NamedTuple):
    """A figure with its title and caption. Where a figure would say nothing, the caption stands alone."""

    name: str  # of its files
    title: str
    caption: str
    figure: Figure | None
