"""The satellites of a pass in which each cell has its own, as the arrays that its figures share."""

from typing import NamedTuple

import numpy as np

from beamhop.arrays import Floats, Ints
from sim.assembly import payload
from sim.views.fleet_map import Colouring, Frame, frame_about
from sim.views.report.run import Run

_LEAST_MARGIN = 0.03
_MOST_MARGIN = 0.15  # of the region's longer side; more would shrink the cells for the satellites' sake


class Second(NamedTuple):
    """The satellites in service in one second."""

    rows: slice  # of `SavedService`'s arrays
    satellite_of_cell: Ints  # counted within those rows, or -1


class SavedService:
    """The rows of service.parquet: one for each second and satellite. A second is a moment of the run."""

    def __init__(self, run: Run) -> None:
        table = run.results.service
        rows = table[table["algorithm"] == run.first]
        self.cells = payload.cells(run.scenario)
        self.numbers: Ints = rows["number"].to_numpy(np.int64)
        self.names: dict[int, str] = dict(zip(self.numbers.tolist(), rows["satellite"], strict=True))
        self.places_km: Floats = rows[["east_km", "north_km"]].to_numpy(float)
        self.duration_s: Floats = rows["duration_s"].to_numpy(float)
        self.moment_of_row: Ints = np.searchsorted(run.moments, rows["cycle"].to_numpy(np.int64))
        self.power_w = {
            name: table["power_w"][table["algorithm"] == name].to_numpy(float) for name in run.looks
        }
        self._assignments: list[bytes] = rows["assignment"].tolist()
        # A kill leaves the second that was under way out of the table.
        is_cut = run.in_view[run.moments[-1]] and len(run.moments) - 1 not in self.moment_of_row
        self.seconds = len(run.moments) - int(is_cut)
        self.colours = self._coloured()  # of each row

    def second(self, moment: int) -> Second:
        """Return who serves whom in one second."""
        rows = slice(*np.searchsorted(self.moment_of_row, [moment, moment + 1]).tolist())
        count = len(self.cells)
        packed = np.frombuffer(b"".join(self._assignments[rows]), np.uint8).reshape(-1, -(-count // 8))
        satellites, cells = np.nonzero(np.unpackbits(packed, axis=1, count=count))
        satellite_of_cell = np.full(count, -1)
        satellite_of_cell[cells] = satellites
        return Second(rows, satellite_of_cell)

    def frame(self) -> Frame:
        """Return a square that holds the cells, and the satellites unless they are far away."""
        bare = frame_about(self.cells, 0)
        side_km = 2 * bare.reach_km.max()
        needed = abs(self.places_km - bare.middle_km).max(initial=0) / side_km - 0.5 + _LEAST_MARGIN
        margin = min(max(needed, _LEAST_MARGIN), _MOST_MARGIN)
        return Frame(bare.middle_km, np.full(2, side_km * (0.5 + margin)))

    def _coloured(self) -> Ints:
        colouring = Colouring(self.cells.centres_km)
        colours = np.zeros(len(self.numbers), np.int64)
        for rows, satellite_of_cell in map(self.second, range(self.seconds)):
            colours[rows] = colouring.next(self.numbers[rows], satellite_of_cell)
        return colours
