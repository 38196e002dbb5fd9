"""Run a case through the simulator, and compare its users with 3GPP's."""

from pathlib import Path

import numpy as np
import pandas as pd

import sim
from beamhop.arrays import Floats
from tools.calibration.cases import PERCENTILES, Case

SCENARIO = Path(__file__).resolve().parents[2] / "scenarios" / "3gpp" / "calibration.toml"
QUANTITIES = {"coupling_loss_db": "Coupling loss", "sir_db": "SIR", "sinr_db": "SINR"}
TOLERANCE_DB = 0.5
_INNER_BEAMS = 19


def measure(case: Case, drops: int) -> pd.DataFrame:
    """Return a row for each user of the inner beams, with its `drop` and the quantities."""
    overrides = case.overrides(sim.load(SCENARIO).link.subbands)
    runs = (
        sim.run(sim.load(SCENARIO, overrides | {"seed": drop})).snapshots.assign(drop=drop)
        for drop in range(drops)
    )
    users = pd.concat([run[run["beam"] < _INNER_BEAMS] for run in runs], ignore_index=True)
    users["sir_db"] = users["sinr_db"] + 10 * np.log10(1 + 1 / users["interference_over_noise"])
    return users[["drop", *QUANTITIES]]


def percentiles_db(users: pd.DataFrame) -> Floats:
    """Return the users' percentiles, as (quantity, percentile)."""
    return np.array([np.percentile(users[name], PERCENTILES) for name in QUANTITIES])


def differences_db(case: Case, users: pd.DataFrame) -> Floats:
    """Return our percentiles less 3GPP's, as (quantity, percentile)."""
    published_db: Floats = np.array([getattr(case, name) for name in QUANTITIES])
    return percentiles_db(users) - published_db


def standard_error_db(users: pd.DataFrame) -> float:
    """Return the largest standard error of any percentile, from its spread between the drops."""
    by_drop = np.array([percentiles_db(drop) for _, drop in users.groupby("drop")])
    return float(by_drop.std(axis=0, ddof=1).max() / np.sqrt(len(by_drop)))
