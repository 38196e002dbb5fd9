"""Which satellite serves which cells in each second, where it is, and what it draws."""

from dataclasses import dataclass

import numpy as np

from beamhop.arrays import Columns, Floats, Ints
from beamhop.geometry.earth import CENTRE_KM, EARTH_RADIUS_KM
from sim.assembly.setup import Setup
from sim.engine import SECOND_US
from sim.engine.log import Log, Service
from sim.results import tables

FIELDS = tables.schema(
    "algorithm:string cycle:int64 time_s duration_s satellite:string number:int64 east_km north_km "
    "altitude_km cells:int64 assignment:binary power_w delivered_bits"
)


class Numbering:
    """Numbers the satellites from 0, in the order in which they first come into service."""

    def __init__(self) -> None:
        self._numbers: dict[str, int] = {}

    def of(self, service: Service) -> Ints:
        """Return the number of each satellite of the next stretch."""
        known = self._numbers
        numbers = [known.setdefault(track.identity, len(known)) for track in service.assignment.tracks]
        return np.array(numbers, np.int64)


def places_below_km(states: Floats) -> Floats:
    """Return the (satellite, 2) places on the ground under (satellite, 6) states."""
    east_km, north_km, up_km = (states[:, :3] - CENTRE_KM).T
    arc_km = EARTH_RADIUS_KM * np.arctan2(np.hypot(east_km, north_km), up_km)
    bearing = np.arctan2(north_km, east_km)
    return np.column_stack([arc_km * np.cos(bearing), arc_km * np.sin(bearing)])


@dataclass
class _Second:
    """The sums over the cycles that start in one second. They all have the same assignment."""

    cycle: int  # the first
    first: Service
    numbers: Ints
    energy_j: Floats  # (algorithm, satellite)
    delivered_bits: Floats  # likewise
    cycles: int = 0


class ServiceRows:
    """Turns the logs of a run whose cells have their own satellites into the rows of service.parquet."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._cycle_us = setup.scenario.time.cycle_us
        self._numbering = Numbering()
        self._open: _Second | None = None

    def add(self, log: Log) -> list[Columns]:
        """Count the next cycles, and return the rows of the seconds that are over."""
        rows = []
        for service in log.service:
            cycle = int(log.shared["cycle"][service.rows.start])
            if self._open is None:
                shape = (len(log.algorithms), len(service.assignment.tracks))
                numbers = self._numbering.of(service)
                self._open = _Second(cycle, service, numbers, np.zeros(shape), np.zeros(shape))
            second = self._open
            second.cycles += service.rows.stop - service.rows.start
            second.energy_j += np.array(list(service.energy_j.values()))[:, :-1]
            second.delivered_bits += np.array(list(service.delivered_bits.values()))[:, :-1]
            if self._second_of(second.cycle + second.cycles) > self._second_of(second.cycle):
                rows += self.close()
        return rows

    def close(self) -> list[Columns]:
        """Return each algorithm's rows for the second that is under way, as far as it has got."""
        second = self._open
        self._open = None
        if second is None or not len(second.numbers):
            return []
        shared = self._shared(second)
        return [
            {
                "algorithm": np.full(len(second.numbers), name),
                **shared,
                "power_w": second.energy_j[place] / shared["duration_s"],
                "delivered_bits": second.delivered_bits[place],
            }
            for place, name in enumerate(self._setup.names)
        ]

    def _second_of(self, cycle: int) -> int:
        return cycle * self._cycle_us // SECOND_US

    def _shared(self, second: _Second) -> Columns:
        count = len(second.numbers)
        assignment = second.first.assignment
        states = second.first.states
        serves = assignment.satellite_of_cell == np.arange(count)[:, None]
        east_km, north_km = places_below_km(states).T
        return {
            "cycle": np.full(count, second.cycle),
            "time_s": np.full(count, second.cycle * self._cycle_us / 1e6),
            "duration_s": np.full(count, second.cycles * self._cycle_us / 1e6),
            "satellite": np.array([track.name for track in assignment.tracks], dtype=object),
            "number": second.numbers,
            "east_km": east_km,
            "north_km": north_km,
            "altitude_km": np.linalg.norm(states[:, :3] - CENTRE_KM, axis=1) - EARTH_RADIUS_KM,
            "cells": serves.sum(axis=1),
            "assignment": np.packbits(serves, axis=1),
        }
