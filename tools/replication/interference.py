"""The interference that each user meets, and what geo expects it to be. A study keeps neither."""

import dataclasses

import numpy as np
import pandas as pd

from beamhop import Problem
from beamhop.algorithms.paper.geo import estimate
from beamhop.arrays import Bools, Columns, Floats
from sim.assembly.algorithms import AlgorithmSpec
from sim.assembly.setup import Setup, prepare
from sim.engine.simulation import Simulation
from sim.results.tables import joined
from sim.scenario.schema import Scenario
from sim.streams import realisation_seed


def interference(scenario: Scenario) -> pd.DataFrame:
    """A row for each point, realisation and user, with a column for each algorithm and for `estimate`.

    Each is the power over noise, as a mean over the user's sub-bands and lit slots; NaN without any.
    """
    assert scenario.study is not None
    seeds = [realisation_seed(scenario.seed, number) for number in range(scenario.study.realisations)]
    points = [
        pd.DataFrame(joined([_first_cycle(setup, seed) for seed in seeds])).assign(
            **{
                "link.precoder": setup.scenario.link.precoder,
                "orbit.elevation_deg": setup.scenario.orbit.elevation_deg,
                "realisation": np.repeat(np.arange(len(seeds)), setup.user_count),
            }
        )
        for setup in prepare(scenario)
    ]
    return pd.concat(points, ignore_index=True)


def estimated(problem: Problem) -> Floats:
    """(user,): the sum in the denominator of eq. (32), at the shares on which Algorithm 1 settles."""
    shares, users = estimate(problem)[0], len(problem.demand_bits)
    by_subband = (problem.received_powers * (1 - np.eye(problem.beams))) @ shares
    held = problem.user_of_subband >= 0
    holders = problem.user_of_subband[held]
    counts = np.bincount(holders, minlength=users)
    means: Floats = np.bincount(holders, by_subband[held], users) / np.where(counts, counts, np.nan)
    return means


def _first_cycle(setup: Setup, seed: int) -> Columns:
    columns: Columns = {}

    def listen(problem: Problem) -> Bools:
        columns["estimate"] = estimated(problem)
        return np.zeros((problem.beams, problem.slots), dtype=bool)

    specs = (*setup.algorithms, AlgorithmSpec("listen", {}, listen, "listen"))
    simulation = Simulation(dataclasses.replace(setup, algorithms=specs), seed)
    simulation.advance()
    log = simulation.meter.take_log()
    assert log is not None
    for name, snapshot in zip(setup.names, log.snapshots[:-1], strict=True):
        columns[name] = snapshot["interference_over_noise"]
    return columns
