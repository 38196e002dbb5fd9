"""A figure with its words."""

from typing import NamedTuple

from matplotlib.figure import Figure


class Chart(NamedTuple):
    name: str  # of its files
    title: str
    caption: str
    figure: Figure
