"""The fixed set of agents' seats, which satellites take and leave."""

import math

import numpy as np

from beamhop.arrays import Ints, Records
from beamhop.errors import InputError, counted
from beamhop.problem import Problem
from sim.assembly.fleet import fleet_in_view
from sim.assembly.setup import Setup
from sim.engine.payload import CycleRecord
from sim.learning.rewards import Outcome, RewardTerms, Waiting
from sim.learning.tally import Tally

_HALF_SECOND_DEG = 1.0  # no satellite above 250 km rises further in that time


def most_seats(setup: Setup, *, draws_start: bool) -> int:
    """Return the most satellites that could serve at once, whatever the seed and the handover rule."""
    if not setup.by_cell:
        return 1
    _, visibility = fleet_in_view(setup.scenario, setup.plan, setup.satellites)
    seconds = math.ceil(setup.plan.duration_s)
    if draws_start:  # the cells then choose between the seconds that are looked at
        visibility.mask_deg -= _HALF_SECOND_DEG
        visibility.exclusion = None
        seconds += 1
    most = 1
    for second in range(seconds):
        most = max(most, len(visibility.at(second).indices))
        if most >= setup.beam_count:
            return setup.beam_count
    return most


class Seats:
    """Who sits where in one run. A satellite keeps its seat while it serves, and takes the first free one."""

    def __init__(self, count: int) -> None:
        self.numbers = [-1] * count  # of each seat's satellite, or -1
        self.of_beam: Ints = np.empty(0, np.int64)  # or -1 for a cell without a satellite

    def update(self, problem: Problem) -> None:
        """Seat the satellites of a problem."""
        serving = problem.satellite_numbers.tolist()
        if len(serving) > len(self.numbers):
            raise InputError(
                f"{len(serving)} satellites serve in cycle {problem.cycle}, with only "
                f"{counted(len(self.numbers), 'seat')}; raise seats, or leave it out"
            )
        self.numbers = [number if number in serving else -1 for number in self.numbers]
        for number in serving:
            if number not in self.numbers:
                self.numbers[self.numbers.index(-1)] = number
        self.of_beam = np.array([*map(self.numbers.index, serving), -1])[problem.satellite_of_beam]


class SeatTallies:
    """Counts each cycle for the seats. What has no satellite with a seat counts for none."""

    def __init__(self, setup: Setup, terms: RewardTerms, seats: Seats) -> None:
        self.tallies = [Tally(setup, terms) for _ in seats.numbers]
        self._seats = seats
        self._cycle_ms = setup.scenario.time.cycle_ms

    def __call__(self, record: CycleRecord, waiting: Waiting, totals: Records) -> None:
        """Give each seat its cells' part of a cycle, and its satellite's power."""
        number_of_user = record.assignment.number_of_beam[waiting.beam]
        power_w = dict(zip(record.assignment.numbers, record.satellite_w, strict=True))
        for number, tally in zip(self._seats.numbers, self.tallies, strict=True):
            users = (number_of_user == number) & (number >= 0)
            own = totals[:, users]
            outcome = Outcome(
                offered_bits=float(own["offered_bits"].sum()),
                delivered_bits=float(own["delivered_bits"].sum()),
                dropped_bits=float(own["dropped_bits"].sum()),
                queued_bits=float(own["queued_bits"].sum()),
                delay_bit_ms=float(own["bit_cycles"].sum()) * self._cycle_ms,
                power_w=power_w.get(number, 0.0),
            )
            tally.add(outcome, waiting.of(users), own)
