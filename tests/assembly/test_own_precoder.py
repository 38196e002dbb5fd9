from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import beamhop
import sim
from beamhop import InputError
from beamhop.algorithms import Frugal, Optimal
from sim.assembly.algorithms import BUILT_IN
from tests.support.command import TOKYO
from tests.support.scenarios import CLEAR, outcomes, simulate, standing

SMALL = CLEAR | standing(40, 3) | {"beams.count": 7, "time.slots": 4, "traffic.demand_mbps": 40}
FLAGS = (TOKYO, *(f"--set={key}={value}" for key, value in SMALL.items()), "--out", "out")
SOURCE = """
import numpy as np

import beamhop

def wrapped(channel):
    return beamhop.mmse(channel)

def common(channel):
    return beamhop.mmse(channel, "common")

class Identity:
    def __call__(self, channel):
        channel[:] = np.eye(channel.shape[-1])  # its own copy
        return channel

def flat(channel):
    return wrapped(channel)[0]

def forgetful(channel):
    wrapped(channel)

def singular(channel):
    return channel * np.nan

def loud(channel):
    return 1.001 * wrapped(channel)

def fragile(channel):
    return 1 // 0

def needy(channel, noise):
    return channel
"""


@pytest.fixture(autouse=True)
def own_file(cli):
    Path("mine.py").write_text(SOURCE)


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in BUILT_IN if name not in ("frugal", "joint", "optimal")])
def test_a_file_that_wraps_mmse_gives_what_the_built_in_does(name):
    settings = SMALL | {"scheduler.genetic.generations": 3, "link.csi_delay_ms": 10, "beams.max_lit": 5}
    own = simulate(settings | {"link.precoder": "mine.py:wrapped"}, [name])
    built_in = simulate(settings, [name])
    assert own.cycles.delivered_bits.all()
    pd.testing.assert_frame_equal(outcomes(own), outcomes(built_in), rtol=1e-9, atol=1e-3)
    pd.testing.assert_frame_equal(own.snapshots, built_in.snapshots, rtol=1e-7, atol=1e-3)


@pytest.mark.parametrize(
    ("precoder", "keys"),
    [
        ("mine.py:common", {"link.normalisation": "common"}),
        ("mine.py:Identity", {"link.precoder": "none"}),
        ("beamhop:mmse", {}),
        (lambda channel: beamhop.mmse(channel).astype(np.complex64), {}),
    ],
)
def test_the_weights_are_used_as_they_are(precoder, keys):
    settings = SMALL | {"traffic.demand_mbps": 1000}
    own = simulate(settings | {"link.precoder": precoder}, ["full"])
    assert_allclose(own.users.delivered_bits, simulate(settings | keys, ["full"]).users.delivered_bits, 1e-5)


def test_it_is_given_the_known_channel_of_the_illuminated_beams():
    given = []
    expected = []

    def precoder(channel):
        given.append(channel)
        return beamhop.mmse(channel)

    def two_beams(problem):
        lit = np.flatnonzero(problem.active)[[0, 2]]
        expected.append(problem.channel[:, lit[:, None], lit])
        return np.isin(np.arange(problem.beams), lit)[:, None].repeat(problem.slots, axis=1)

    simulate(SMALL | {"link.precoder": precoder, "link.csi_delay_ms": 20}, [two_beams])
    assert len(given) == 3
    assert_allclose(given, expected)


@pytest.mark.slow
def test_it_is_saved_with_the_results_and_runs_again_from_there(cli):
    assert cli(*FLAGS, "--set", "link.precoder=mine.py:common").returncode == 0
    Path("mine.py").unlink()
    saved = sim.read("out")
    assert saved.scenario.link.precoder == "mine.py:common"
    assert "mine.py:common" in Path("out/report.html").read_text("utf-8")
    for scenario in ("out/scenario.toml", saved.scenario):
        assert outcomes(sim.run(scenario)).equals(outcomes(saved))


@pytest.mark.slow
def test_a_study_sweeps_files_functions_and_built_ins():
    precoders = [
        "mmse",
        "mine.py:wrapped",
        lambda h: beamhop.mmse(h),
        "none",
        lambda h: 0 * h + np.eye(len(h.T)),
    ]
    settings = SMALL | {"study.realisations": 2, "study.sweep.link.precoder": precoders}
    simulate(settings, out="out", jobs=1)
    study = sim.read("out").study
    assert study["link.precoder"].nunique() == 5
    figures = study[["capacity_mbps", "delivered_mbps", "power_w"]].to_numpy()
    assert_allclose(figures, figures[[0, 0, 0, 3, 3]])
    assert figures[0, 0] != pytest.approx(figures[3, 0], rel=0.01)


@pytest.mark.parametrize(
    ("name", "status", "message"),
    [
        (
            "flat",
            2,
            "flat must return (sub-band, beam, stream) weights of shape (10, 1, 1), not shape (1, 1)",
        ),
        ("forgetful", 2, "of shape (10, 1, 1), not None"),
        ("singular", 2, "singular returned weights that are not finite"),
        ("loud", 2, "loud gave row 0 a norm of 1.001"),
        ("fragile", 1, "return 1 // 0"),
    ],
)
def test_a_fault_stops_the_pass_and_is_named(cli, name, status, message):
    done = cli(*FLAGS, "--set", f"link.precoder=mine.py:{name}")
    assert done.returncode == status
    assert message in done.stderr
    assert "greedy failed" not in done.stderr
    assert "sim/" not in done.stderr
    assert not sim.read("out").summary["complete"]


def test_a_fault_leaves_no_algorithm_a_cycle_ahead():
    def single(channel):
        return np.ones((len(channel), 1, 1))

    def one_beam(problem):
        return np.arange(problem.beams * problem.slots).reshape(problem.beams, -1) == 0

    with pytest.raises(InputError, match="single must return"):
        simulate(SMALL | {"link.precoder": single}, [one_beam, "full"], out="out")
    assert not sim.read("out").users.offered_bits.any()


def test_an_exception_reaches_python_as_it_is_and_a_study_lists_it(inline):
    settings = SMALL | {"link.precoder": "mine.py:fragile"}
    with pytest.raises(ZeroDivisionError):
        simulate(settings)
    summary = simulate(settings | {"study.realisations": 2}).summary
    assert summary["realisations_failed"] == 2
    assert "the precoder fragile failed" in summary["failures"][0]["error"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--set link.precoder=mine.py:wrapped --algorithm greedy,frugal", "frugal cannot run under"),
        ("--set link.precoder=mine.py:wrapped --algorithm optimal", "optimal cannot run under"),
        ("--set study.sweep.link.precoder=[mmse,mine.py:wrapped] --algorithm frugal", "frugal cannot run"),
        ("--set link.precoder=mine.py:needy", "it is given the channel alone"),
        ("--set link.precoder=mine.py:wraped", "did you mean wrapped?"),
        ("--set link.precoder=mine.py", "name your own as FILE.py:function"),
        ("--set link.precoder=absent.py:wrapped", "no such file"),
    ],
)
def test_what_cannot_work_is_refused_before_the_run(cli, flags, message):
    done = cli(*FLAGS, *flags.split())
    assert done.returncode == 2
    assert message in done.stderr
    assert not Path("out").exists()


@pytest.mark.parametrize("kind", [Frugal, Optimal])
def test_the_compiled_searches_refuse_it_when_called_from_ones_own_code(kind):
    problem = sim.problem(sim.load(TOKYO, SMALL | {"link.precoder": "mine.py:wrapped"}))
    with pytest.raises(InputError, match="precoder of your own"):
        kind()(problem)
