"""Run the paper's cases, and look their realisations up."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

import sim
from beamhop.arrays import Floats
from tools.replication.interference import interference
from tools.replication.readings import SCENARIOS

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
