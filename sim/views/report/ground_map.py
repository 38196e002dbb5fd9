"""What the figure of the footprints and the slider's maps share: their frame, their beams and their paint."""

from typing import NamedTuple

import numpy as np

from beamhop.antenna.footprints import half_power_contour
from beamhop.arrays import Floats, Ints
from beamhop.geometry.cells import Cells
from sim.assembly import payload
from sim.scenario.schema import Scenario

MOST_CONTOURS = 250  # more would be a grey blur
_SAMPLE_CONTOURS = 7
_MARGIN = 1.15
_COLOURS = ("#e69f00", "#0072b2", "#009e73", "#cc79a7")  # Okabe and Ito's


class Paint(NamedTuple):
    """The groups into which the cells fall. A single group needs no colours, so it has none."""

    group_of_cell: Ints
    names: list[str]
    colours: list[str]


class GroundMap:
    """A square map that holds every cell and every user."""

    def __init__(self, scenario: Scenario, places_km: Floats) -> None:
        self.cells = payload.cells(scenario)
        self.contour = half_power_contour(payload.pattern(scenario))
        self.paint = _paint(self.cells, scenario.beams.reuse)
        self.central = int(np.hypot(*self.cells.centres_km.T).argmin())  # the beam nearest the site
        self.contoured = _contoured(self.cells, self.central)  # the central one is last, and so on top
        self.outlines_km = self.cells.outlines_km(12 if self.is_crowded else 120)  # for stretched cells
        if payload.is_ground_lattice(scenario):
            self.middle_km = np.zeros(2)
            cells_km = self.cells.covered_km
        else:
            edges_km = np.vstack([*self.outlines_km, places_km])
            self.middle_km = (edges_km.min(axis=0) + edges_km.max(axis=0)) / 2
            cells_km = float(abs(edges_km - self.middle_km).max())
        users_km = float(abs(places_km - self.middle_km).max())
        # This is half the map's side. A lone beam gets more room than its cell.
        self.reach_km = _MARGIN * max(cells_km, users_km, 1.5 * self.cells.spacing_km)

    @property
    def is_crowded(self) -> bool:
        """Whether only a few beams have their contours drawn, so that the cells stand for the rest."""
        return len(self.contoured) < len(self.cells)


def _paint(cells: Cells, reuse: int) -> Paint:
    """Return what colours each cell, in all the report's maps."""
    count = reuse if reuse > 1 else 0
    return Paint(cells.colours, [f"colour {colour}" for colour in range(count)], list(_COLOURS[:count]))


def _contoured(cells: Cells, central: int) -> Ints:
    """Return all beams, or of too many a few that lie far apart."""
    if len(cells) <= MOST_CONTOURS:
        return np.append(np.delete(np.arange(len(cells)), central), central)
    chosen = [central]
    while len(chosen) < _SAMPLE_CONTOURS:
        distance_km = np.linalg.norm(cells.centres_km[:, None] - cells.centres_km[chosen], axis=2)
        chosen.append(int(distance_km.min(axis=1).argmax()))
    return np.array(chosen[::-1])
