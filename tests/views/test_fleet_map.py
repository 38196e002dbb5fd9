import numpy as np
from numpy.testing import assert_allclose

from beamhop.geometry.cells import cells_by_distance
from sim.views.fleet_map import PALETTE, Colouring, Frame


def test_a_satellite_keeps_its_colour_and_a_newcomer_takes_another():
    colouring = Colouring(cells_by_distance(7, 50, 1).centres_km)
    first = colouring.next(np.array([0, 1, 2]), np.array([0, 0, 1, 1, 2, 2, -1]))
    second = colouring.next(np.array([3, 2, 0]), np.array([2, 2, 0, 0, 1, 1, 0]))
    assert second[1:].tolist() == [first[2], first[0]]
    assert len({*first, second[0]}) == 4


def test_neighbours_differ_even_when_the_colours_run_out():
    centres_km = cells_by_distance(127, 50, 1).centres_km
    colours = Colouring(centres_km).next(np.arange(127), np.arange(127))
    distance_km = np.linalg.norm(centres_km[:, None] - centres_km, axis=2)
    assert not (colours[:, None] == colours)[np.isclose(distance_km, 50)].any()
    assert len(set(colours)) == len(set(PALETTE)) == len(PALETTE)


def test_a_place_beyond_the_frame_is_drawn_in_along_its_bearing():
    places_km, beyond = Frame(np.array([10.0, 0]), np.array([100.0, 50])).pinned(
        np.array([[20, 5], [110, 200]])
    )
    assert_allclose(places_km, [[20, 5], [35, 50]])
    assert beyond.tolist() == [1, 4]
