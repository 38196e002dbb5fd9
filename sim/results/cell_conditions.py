"""What each cell meets under every algorithm: its service, the exclusion and the rain."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from beamhop.arrays import Bools, Columns, Floats, ratio
from sim.scenario.schema import Scenario

if TYPE_CHECKING:  # it brings the compiler, which a report does without
    from sim.engine.log import CellConditions, Log

_FLOAT = np.dtype("<f4")
_MEANS = ("served_share", "excluded_share", "rain_db")


class CellMeans:
    """Their means over a run. No digit depends on how that was cut into logs."""

    def __init__(self, cells: int) -> None:
        self._sums = np.zeros((len(_MEANS), cells))  # as far as the start of the present
        self._present: CellConditions | None = None

    def add(self, log: "Log") -> None:
        """Count the next cycles."""
        for conditions in log.cells:
            self._sums = self._sums_before(conditions.first_cycle)
            self._present = conditions

    def columns(self, cycles: int) -> Columns:
        """Return the columns of beams.parquet, after so many cycles."""
        return dict(zip(_MEANS, ratio(self._sums_before(cycles), np.array(float(cycles))), strict=True))

    def _sums_before(self, cycle: int) -> Floats:
        if self._present is None:
            return self._sums
        first_cycle, _, assignment, rain_db = self._present
        values = np.broadcast_arrays(
            assignment.satellite_of_beam >= 0,
            0 if assignment.excluded is None else assignment.excluded,
            np.nan if rain_db is None else rain_db,
        )
        sums: Floats = self._sums + (cycle - first_cycle) * np.array(values, float)
        return sums


def packed_types(scenario: Scenario) -> dict[str, type]:
    """Return the columns in which cycles.parquet has them, each second. Only a constellation has any."""
    has = {
        "cell_rain_db": scenario.orbit.serving == "cell" and scenario.atmosphere.model == "weather",
        "cell_excluded": scenario.orbit.gso_exclusion_deg > 0,
    }
    return {name: bytes for name, is_saved in has.items() if is_saved}


def packed_columns(log: "Log") -> Columns:
    """Return those columns for a log. They are empty but in the first cycle of each second."""
    cycles = log.conditions["cycle"]
    rain_db, excluded = np.full((2, len(cycles)), b"", dtype=object)
    for own in (own for own in log.cells if own.new_second):
        if own.rain_db is not None:
            rain_db[own.first_cycle - cycles[0]] = own.rain_db.astype(_FLOAT).tobytes()
        if own.assignment.excluded is not None:
            excluded[own.first_cycle - cycles[0]] = np.packbits(own.assignment.excluded).tobytes()
    return {"cell_rain_db": rain_db, "cell_excluded": excluded}


def unpack_rain_db(packed: bytes) -> NDArray[np.float32]:
    """Return each cell's value, from one of `cell_rain_db`."""
    return np.frombuffer(packed, _FLOAT)


def unpack_excluded(packed: bytes, cells: int) -> Bools:
    """Return each cell's value, from one of `cell_excluded`."""
    return np.unpackbits(np.frombuffer(packed, np.uint8), count=cells).view(bool)
