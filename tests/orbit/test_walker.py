import pytest

from beamhop.orbit.elements import walker_shell
from beamhop.orbit.plan import DEFAULT_START


def test_the_galileo_pattern():
    """56°: 24/3/1 has planes 120° apart, satellites 45° apart, and 15° from one plane to the next."""
    shell = {each.name: each for each in walker_shell(24, 3, 1, 23_222, 56, DEFAULT_START)}
    assert len(shell) == 24
    places = [
        (shell[name].node_deg, shell[name].anomaly_deg) for name in ("Walker 1-2", "Walker 2-1", "Walker 3-8")
    ]
    assert places == [(0, 45), (120, 15), (240, 345)]
    assert shell["Walker 1-1"].revolutions_per_day == pytest.approx(17 / 10, abs=0.01)


def test_a_star_has_its_nodes_over_half_a_turn_and_the_phasing_of_a_delta():
    shell = walker_shell(66, 6, 3, 780, 86.4, DEFAULT_START, 180)
    assert [each.node_deg for each in shell[::11]] == [0, 30, 60, 90, 120, 150]
    assert shell[11].anomaly_deg == pytest.approx(shell[1].anomaly_deg / 2)
