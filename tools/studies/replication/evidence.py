"""Run the paper's cases, and look their realisations up."""

import dataclasses
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import sim
from beamhop import Problem
from beamhop.algorithms.paper.geo import estimate
from beamhop.arrays import Bools, Columns, Floats
from sim.assembly.algorithms import AlgorithmSpec
from sim.assembly.setup import Setup, prepare
from sim.engine.simulation import Simulation
from sim.results.tables import joined
from sim.scenario.schema import Scenario
from sim.streams import realisation_seed
from tools.studies.replication.readings import SCENARIOS

PRECODERS = ("none", "mmse")
ELEVATIONS_DEG = (90, 55, 25)
CASES = {12: "seven_low", 13: "seven_high", 15: "nineteen_low", 16: "nineteen_dense", 17: "nineteen_overload"}
_QUICK = 10
_FEWER = 300  # realisations, where the solver is slow or each gives many samples
# The paper's geo goes through Python-MIP, which decides both its time and where its slots lie.
_MIP = {"scheduler.geo.solver": "mip", "scheduler.algorithms": "greedy,geo,random,full"}
_MIP_ELEVATIONS_DEG = {"seven_low": [55, 25], "nineteen_low": [55]}


@dataclass(frozen=True)
class Evidence:
    """Under one precoder. A case whose name ends in `_mip` ran geo through Python-MIP."""

    realisations: dict[str, pd.DataFrame]  # by case
    interference: pd.DataFrame

    def samples(self, case: str, algorithm: str, figure: str, elevation_deg: int) -> Floats:
        """One for each realisation. All algorithms and elevations share their draws, so samples pair up."""
        rows = self.realisations[case]
        own = (rows["algorithm"] == algorithm) & (rows["orbit.elevation_deg"] == elevation_deg)
        return rows[figure][own].to_numpy(float)

    def algorithms(self, case: str) -> list[str]:
        return list(self.realisations[case]["algorithm"].unique())


def gather(out: Path, *, quick: bool, jobs: int | None, resume: bool) -> dict[str, Evidence]:
    """By precoder. Each study is saved in a folder of `out`."""
    fewer = {"study.realisations": _QUICK if quick else _FEWER}
    studies = {case: _load(case, fewer if quick else {}) for case in CASES.values()}
    for case, elevations_deg in _MIP_ELEVATIONS_DEG.items():
        studies[f"{case}_mip"] = _load(
            case, _MIP | fewer | {"study.sweep.orbit.elevation_deg": elevations_deg}
        )
    rows = {}
    for step, (case, scenario) in enumerate(studies.items(), 1):
        print(f"Study {step} of {len(studies)}: {case}", flush=True)
        results = sim.run(scenario, out=out / case, report=False, jobs=jobs, resume=resume, force=not resume)
        if not results.summary["complete"]:
            raise SystemExit(f"some realisations of {case} failed, so nothing is drawn")
        rows[case] = results.realisations
    print("Sampling the interference", flush=True)
    heard = interference(_load("nineteen_low", fewer))
    return {
        precoder: Evidence(
            {case: _under(precoder, own) for case, own in rows.items()}, _under(precoder, heard)
        )
        for precoder in PRECODERS
    }


def _load(case: str, overrides: dict[str, Any]) -> sim.Scenario:
    return sim.load(SCENARIOS / f"{case}.toml", overrides)


def _under(precoder: str, rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows["link.precoder"] == precoder]


def interference(scenario: Scenario) -> pd.DataFrame:
    """Return the interference that each user meets, and what geo expects it to be. A study keeps neither.

    There is a row for each point, realisation and user, with a column for each algorithm and for `estimate`.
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
    log = simulation.logbook.take()
    assert log is not None
    for name, snapshot in zip(setup.names, log.snapshots[:-1], strict=True):
        columns[name] = snapshot["interference_over_noise"]
    return columns
