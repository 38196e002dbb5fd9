"""What the maps of a constellation share: the satellites' colours, and the frame about the region."""

from typing import NamedTuple

import numpy as np

from beamhop.arrays import Floats, Ints
from beamhop.geometry.cells import Cells

# They show on black and on white, and a terminal with 256 colours has each of them.
PALETTE = (
    *("#0087ff", "#ff8700", "#00af5f", "#d70000", "#af5fff", "#d7d700", "#00d7d7", "#ff5faf"),
    *("#875f00", "#87d700", "#005faf", "#af0087", "#008787", "#ffaf87", "#87afff", "#5f8700"),
    *("#d7afff", "#87d7af", "#5f00d7", "#af5f5f", "#d7af5f", "#ff00ff", "#005f00", "#875faf"),
    *("#ff5f5f", "#5fd7ff", "#afaf00", "#af5f00", "#870000", "#5f5fff", "#ffafd7", "#afd787"),
    *("#d7005f", "#5fafaf", "#5f005f", "#00ff87"),
)
NO_SATELLITE = "#9e9e9e"
EXCLUDED = "#22262b"  # no satellite, but only because of the geostationary arc
_RGB = np.array([list(bytes.fromhex(colour[1:])) for colour in PALETTE]) / 255
_ALIKE_WITHIN = 0.3  # of the side of the cube of colours
_LIKENESS = np.exp(-((_RGB[:, None] - _RGB) ** 2).sum(axis=2) / _ALIKE_WITHIN**2)
_NEIGHBOURS = 6
_SAME_COLOUR = 10  # what it costs to share a colour, where a neighbour of a like one costs up to 1


class Colouring:
    """Gives each satellite a colour of `PALETTE`, which it keeps for as long as it serves.

    A newcomer takes a free colour that is unlike its neighbours'. If none is free it shares one with a
    satellite that it does not border, as far as there is one.
    """

    def __init__(self, centres_km: Floats) -> None:
        from scipy.spatial import KDTree  # slow to import

        ranks = list(range(1, min(_NEIGHBOURS + 1, len(centres_km)) + 1))
        self._neighbours = np.asarray(KDTree(centres_km).query(centres_km, ranks)[1])
        self._colours: dict[int, int] = {}  # of those in service, by number
        self._idle_for = np.ones(len(PALETTE))  # in assignments

    def next(self, numbers: Ints, satellite_of_cell: Ints) -> Ints:
        """Return the colours of the next assignment's satellites. A cell has an index of `numbers`, or -1."""
        colours = np.array([self._colours.get(number, -1) for number in numbers.tolist()], np.int64)
        for satellite in np.flatnonzero(colours < 0):
            beside = satellite_of_cell[self._neighbours[satellite_of_cell == satellite]].ravel()
            others = colours >= 0
            borders = np.bincount(beside + 1, minlength=len(colours) + 1)[1:][others]
            costs = _LIKENESS[:, colours[others]] @ (borders / max(borders.max(initial=0), 1) + 0.1)
            costs += _SAME_COLOUR * np.bincount(colours[others], 1 + _SAME_COLOUR * (borders > 0), len(costs))
            # A colour that has just been given up would make the newcomer look like the one that left.
            colours[satellite] = (costs + 1 / self._idle_for).argmin()
        self._colours = dict(zip(numbers.tolist(), colours.tolist(), strict=True))
        self._idle_for += 1
        self._idle_for[colours] = 1
        return colours


class Frame(NamedTuple):
    """A rectangle on the ground."""

    middle_km: Floats
    reach_km: Floats  # half its sides, east and north

    def pinned(self, places_km: Floats, inset: float = 0) -> tuple[Floats, Floats]:
        """Return the places, with those outside drawn in to the edge, and how many times too far each was.

        The edge lies `inset` of the reach inside the frame.
        """
        offsets_km = places_km - self.middle_km
        beyond = np.maximum((abs(offsets_km) / self.reach_km).max(axis=1) / (1 - inset), 1)
        return self.middle_km + offsets_km / beyond[:, None], beyond


def frame_about(cells: Cells, margin: float) -> Frame:
    """Return the frame of the cells, with this share of its longer side added all round."""
    least_km = (cells.centres_km - cells.radii_km[:, None]).min(axis=0)
    greatest_km = (cells.centres_km + cells.radii_km[:, None]).max(axis=0)
    sides_km = greatest_km - least_km
    return Frame((least_km + greatest_km) / 2, sides_km / 2 + margin * sides_km.max())
