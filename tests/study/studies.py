"""Small studies, and what it means for two to have the same result."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd

import sim

SMALL = """
orbit = { kind = "fixed", elevation_deg = 40 }
atmosphere = { model = "fixed", loss_db = 10 }
time.slots = 4
beams.count = 7
users.count = 10
traffic.demand_mbps = 60
study.realisations = 12
"""
MIXED = """
orbit.kind = "fixed"
atmosphere = { model = "fixed", loss_db = 10 }
time = { slots = 4, duration_s = 0.03 }
beams.count = 7
users.file = "users.csv"
traffic = { model = "poisson", demand_mbps = 60 }
scheduler.algorithms = ["greedy", "geo", "algorithms.py:obedient", "algorithms.py:Rising"]
scheduler.Rising.first = 2
study = { realisations = 30, sweep = { "orbit.elevation_deg" = [90, 30] } }
"""


def write(folder, text=SMALL):
    folder.mkdir(exist_ok=True)
    shutil.copy(Path(__file__).with_name("algorithms.py"), folder)
    (folder / "users.csv").write_text("east_km,north_km\n0,0\n5,12\n30,20\n-35,18\n2,-41\n-28,-25\n")
    (folder / "study.toml").write_text(text)
    return folder / "study.toml"


def small(folder, overrides=None):
    return sim.load(write(folder), overrides)


class Counting:
    """An object with state."""

    cycles = 0

    def __call__(self, problem):
        self.cycles += 1
        return np.arange(problem.beams * problem.slots).reshape(problem.beams, -1) < self.cycles


def mixed(folder, orders=None):
    """Every way to give an algorithm, and a file of users. The files are gone once they are loaded."""
    inputs, slots = folder / "inputs", 3
    algorithms = [
        *("greedy", "geo", "algorithms.py:obedient", "algorithms.py:Rising", Counting()),
        lambda problem: problem.active[:, None] & (np.arange(problem.slots) < slots),
    ]
    overrides = {"scheduler.algorithms": algorithms, "scheduler.obedient.orders": str(orders or "")}
    scenario = sim.load(write(inputs, MIXED), overrides)
    shutil.rmtree(inputs)
    return scenario, folder / "out"


def run(scenario, out=None, **options):
    return sim.run(scenario, out=out, report=False, **options)


def assert_same(ours, theirs):
    """To the last digit, but for the timings."""
    for name in ("study", "realisations"):
        tables = (getattr(each, name).filter(regex="^(?!decision_us)") for each in (ours, theirs))
        pd.testing.assert_frame_equal(*tables, check_exact=True)
