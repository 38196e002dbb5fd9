import functools
from pathlib import Path

import numpy as np
import pytest

import sim
from tests.support.command import TOKYO
from tests.support.scenarios import simulate, standing

SHORT = (TOKYO, "--set", "time.duration_s=0.2", "--no-report", "--out", "out")
SOURCE = """
import numpy as np

def first_slots(problem, count=1):
    return problem.active[:, None] & (np.arange(problem.slots) < count)

class Blink:
    def __init__(self, period=2):
        self.calls, self.period = 0, period

    def __call__(self, problem):
        self.calls += 1
        return first_slots(problem, self.calls % self.period)

def fragile(problem):
    return first_slots(problem, 1 // (7 - problem.cycle))

def sideways(problem):
    return first_slots(problem).T if problem.cycle == 3 else first_slots(problem)

def forgetful(problem):
    first_slots(problem)

def doubles(problem):
    return first_slots(problem) * 2
"""


@pytest.fixture(autouse=True)
def own_file(cli):
    Path("mine.py").write_text(SOURCE)


def test_a_function_and_a_class_get_their_options_and_are_saved_with_the_results(cli):
    options = ("--set", "scheduler.first_slots.count=3", "--set", "scheduler.Blink.period=4")
    assert cli(*SHORT, "--algorithm", "mine.py:first_slots,mine.py:Blink", *options).returncode == 0
    Path("mine.py").unlink()
    for results in (sim.read("out"), sim.run("out/scenario.toml")):
        assert results.patterns("first_slots").sum(axis=2).max(axis=1).tolist() == [3] * 20
        assert results.patterns("Blink").sum(axis=2).max(axis=1).tolist() == [1, 2, 3, 0] * 5


def test_an_algorithm_from_a_module(cli):
    assert cli(*SHORT, "--algorithm", "beamhop.algorithms:Frugal").returncode == 0
    assert list(sim.read("out").summary["algorithms"]) == ["frugal"]


def test_reading_results_runs_no_code(cli):
    cli(*SHORT, "--algorithm", "mine.py:first_slots")
    Path("out/mine.py").write_text("raise SystemExit")
    assert len(sim.read("out").cycles) == 20


def test_an_exception_shows_the_users_own_traceback_and_keeps_the_cycles(cli):
    done = cli(*SHORT, "--algorithm", "greedy,mine.py:fragile")
    assert done.returncode == 1
    assert "fragile failed in cycle 7" in done.stderr
    assert "1 // (7 - problem.cycle)" in done.stderr
    assert done.stderr.count('File "') == 1
    results = sim.read("out")
    assert (results.summary["complete"], len(results.cycles)) == (False, 2 * 7)
    assert results.users.offered_bits.sum() == results.cycles.offered_bits.sum()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["mine.py:sideways"], ["in cycle 3", "shape (19, 10)", "not shape (10, 19)"]),
        (["mine.py:forgetful"], ["in cycle 0", "not None"]),
        (["mine.py:doubles"], ["shares from 0 to 1", "slot 0 has 2"]),
        (["mine.py:first_slots", "--set", "beams.max_lit=2"], ["in cycle 0", "over the cap"]),
        (["mine.py:frist_slots"], ["did you mean first_slots?"]),
        (["mine.py"], ["name the function too"]),
        (["mine.py:Blink", "--set", "scheduler.Blink.perod=3"], ["perod"]),
    ],
)
def test_refusals_name_the_cause(cli, arguments, words):
    done = cli(*SHORT, "--algorithm", *arguments)
    assert done.returncode == 2
    assert all(word in done.stderr for word in words)


def test_a_file_that_does_not_load_is_refused_with_its_line(cli):
    Path("mine.py").write_text("x = 1\nimport absent_module\n")
    done = cli(*SHORT, "--algorithm", "mine.py:f")
    assert (done.returncode, Path("out").exists()) == (2, False)
    assert "mine.py, line 2" in done.stderr


def test_callables_in_python():
    def lit(problem, on):
        return np.full((problem.beams, problem.slots), on)

    results = simulate(
        standing(), [functools.partial(lit, on=True), lambda problem: lit(problem, 0), "greedy"]
    )
    assert list(results.summary["algorithms"]) == ["lit", "lambda", "greedy"]
    assert results.cycles.lit_slots[:2].tolist() == [190, 0]
    with pytest.raises(ZeroDivisionError, match="failed in cycle 0"):
        simulate(standing(), [lambda problem: 1 / problem.cycle])


def test_an_own_algorithm_named_greedy_keeps_options_of_its_own(tmp_path):
    (tmp_path / "own.py").write_text(
        "def greedy(problem, order):\n    return [[n < order for n in range(10)]] * 19\n"
    )
    own = {"scheduler.algorithms": f"{tmp_path}/own.py:greedy", "scheduler.greedy.order": 3}
    assert simulate(standing() | own).cycles.lit_slots.tolist() == [57]
