"""Which satellite serves which cells in each second, where it is, and what it draws."""

from collections.abc import Sequence

import numpy as np

from beamhop.arrays import Columns, Floats
from beamhop.geometry.earth import CENTRE_KM, EARTH_RADIUS_KM, places_below_km
from sim.assembly.setup import Setup
from sim.engine import SECOND_US
from sim.engine.log import Log
from sim.engine.payload import CycleRecord
from sim.results.coordinates import place_columns

COLUMN_TYPES: dict[str, type] = {
    "algorithm": str,
    "cycle": int,
    "time_s": float,
    "duration_s": float,
    "satellite": str,
    "number": int,
    "latitude_deg": float,
    "longitude_deg": float,
    "east_km": float,
    "north_km": float,
    "altitude_km": float,
    "cells": int,
    "assignment": bytes,
    "power_w": float,
    "delivered_bits": float,
}


def places_km(record: CycleRecord) -> Floats:
    """Return the place under each satellite in service and its altitude, as (satellite, 3)."""
    time_s = np.array([record.conditions.time_s])
    positions_km = np.reshape([track.states(time_s)[0] for track in record.assignment.tracks], (-1, 3))
    east_km, north_km, up_km = (positions_km - CENTRE_KM).T
    altitude_km = np.hypot(np.hypot(east_km, north_km), up_km) - EARTH_RADIUS_KM
    return np.column_stack([places_below_km(east_km, north_km, up_km), altitude_km])


class ServiceRows:
    """Turns the logs of a run whose satellites are chosen each second into the rows of service.parquet."""

    def __init__(self, setup: Setup) -> None:
        self._names = setup.names
        self._cycle_us = setup.scenario.time.cycle_us
        self._site_deg = setup.scenario.site.degrees
        self._second: list[Sequence[CycleRecord]] = []  # the cycles so far of the one that is under way

    def add(self, log: Log) -> list[Columns]:
        """Count the next cycles, and return the rows of the seconds that are over."""
        rows = []
        for records in zip(*log.records.values(), strict=True):
            self._second.append(records)
            if (records[0].conditions.cycle + 1) * self._cycle_us % SECOND_US < self._cycle_us:
                rows += self.close()
        return rows

    def close(self) -> list[Columns]:
        """Return each algorithm's rows for the second that is under way, as far as it has got."""
        cycles, self._second = self._second, []
        if not (cycles and cycles[0][0].assignment.tracks):
            return []
        first = cycles[0][0]
        assignment = first.assignment
        count = len(assignment.tracks)
        below_km = places_km(first)
        shared: Columns = {
            "cycle": np.full(count, first.conditions.cycle),
            "time_s": np.full(count, first.conditions.time_s),
            "duration_s": np.full(count, len(cycles) * self._cycle_us / 1e6),
            "satellite": np.array(assignment.names, dtype=object),
            "number": np.array(assignment.numbers),
            **place_columns(below_km[:, :2], self._site_deg),
            "altitude_km": below_km[:, 2],
            "cells": np.array(assignment.cell_counts),
            "assignment": np.packbits(assignment.satellite_of_cell == np.arange(count)[:, None], axis=1),
        }
        return [
            {
                "algorithm": np.full(count, name),
                **shared,
                "power_w": np.mean([record.satellite_w for record in records], axis=0),
                "delivered_bits": np.sum([record.satellite_bits for record in records], axis=0),
            }
            for name, records in zip(self._names, zip(*cycles, strict=True), strict=True)
        ]
