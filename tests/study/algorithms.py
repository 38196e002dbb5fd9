"""Users' algorithms, as a scenario names them. They act on whatever process runs them."""

import os
import signal
import time
from pathlib import Path

import numpy as np


def coin(problem, share=0.5):
    return problem.rng.random((problem.beams, problem.slots)) < share


class Rising:
    """Lights beam 0 for one more slot in each cycle that it has seen."""

    def __init__(self, first=1):
        self.count = first - 1

    def __call__(self, problem):
        self.count += 1
        pattern = np.zeros((problem.beams, problem.slots), dtype=bool)
        pattern[0, : self.count] = True
        return pattern


def unlucky(problem, below):
    if (draw := problem.rng.random()) < below:
        raise ArithmeticError(f"drew {draw}")
    return coin(problem)


def deadly(problem, below):
    if problem.rng.random() < below:
        os.kill(os.getpid(), signal.SIGKILL)
    return coin(problem)


def obedient(problem, orders=""):
    """`coin`, but it signs in for each realisation, and from the tenth on obeys the files in `orders`."""
    if orders and problem.cycle == 0:
        folder = Path(orders)
        with (folder / "signed").open("a") as file:
            file.write(f"{os.getpid()}\n")
        if len((folder / "signed").read_text().split()) >= 10:
            while (folder / "wait").exists():
                time.sleep(0.02)
            try:
                (folder / "die").rename(folder / "died")
            except FileNotFoundError:
                pass
            else:
                os.kill(os.getpid(), signal.SIGKILL)
    return coin(problem)
