"""The finite differences against solutions in closed form."""

import numpy as np
import pytest
from matplotlib.path import Path
from numpy.testing import assert_allclose

from pygam_direct.smooths.bases.soap_film_basis import solve_film
from pygam_direct.smooths.geography.film_grid import FilmGrid
from pygam_direct.smooths.geography.outline import Outline

ANGLES = np.linspace(0, 2 * np.pi, 720, endpoint=False)
CIRCLE = np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])
SQUARE = np.array([[0.0, 0], [1, 0], [1, 1], [0, 1]])


def harmonic(grid, at_posts, points):
    at_nodes = grid.poisson_solver()(grid.boundary_sources(at_posts))
    return grid.interpolation(points) @ np.append(at_nodes, at_posts)


def test_the_error_in_a_ring_falls_as_the_square_of_the_cell():
    rng = np.random.default_rng(0)
    radii = rng.uniform(0.3, 0.9999, 500)
    points = CIRCLE[rng.integers(720, size=500)] * radii[:, None]
    errors = []
    for cells in (25, 100):
        grid = FilmGrid(Outline((CIRCLE, 0.3 * CIRCLE)), cells)
        at_posts = np.repeat([0.0, 1.0], [len(arc) - 1 for arc in grid.shore.arcs])
        exact = np.log(radii) / np.log(0.3)
        errors.append(np.abs(harmonic(grid, at_posts, points) - exact).max())
    assert errors[1] < 1e-3
    assert errors[0] > 10 * errors[1]


@pytest.mark.parametrize("seed", range(6))
def test_a_plane_is_exact_whatever_the_boundary_meets(seed):
    """Whole vertices put edges through nodes, and the points on edges and at nodes."""
    rng = np.random.default_rng(seed)
    star = np.round(CIRCLE[::45] * rng.uniform(4, 10, (16, 1))) / 2
    grid = FilmGrid(Outline((star,)), int(np.ptp(star, axis=0).max()) * (seed % 2 + 1))
    points = np.indices((41, 41)).reshape(2, -1).T / 4 - 5
    points = np.vstack([points[grid.covers(points)], star])
    assert grid.covers(star).all()
    fitted = harmonic(grid, grid.shore.posts @ [2.0, -1.0], points)
    plane = points @ [2.0, -1.0] / grid.spacing
    assert np.ptp(fitted - plane) < 1e-5


def test_a_barrier_far_thinner_than_a_cell_lets_nothing_through():
    left = SQUARE * [0.513, 1]
    right = SQUARE * [0.4869, 1] + [0.5131, 0]
    grid = FilmGrid(Outline((left, right)), 10)
    at_posts = np.repeat([0.0, 1.0], [len(arc) - 1 for arc in grid.shore.arcs])
    points = np.array([[0.5129, 0.4], [0.5132, 0.4], [0.47, 0.5], [0.52, 0.5]])
    assert_allclose(harmonic(grid, at_posts, points), [0, 1, 0, 1], atol=1e-12)


def test_the_tension_of_a_central_knot_in_a_disc():
    """ρ is −log(r)/2π times a constant, so ∫ρ² = 1/8π, and f is 1/8π at the centre."""
    centre = np.zeros((1, 2))
    grid, values, tension = solve_film(FilmGrid(Outline((CIRCLE,)), 100), [], centre)
    height = (grid.interpolation(centre) @ values).item()
    assert_allclose(tension.item() / height**2, 8 * np.pi, rtol=0.005)


def test_inside_agrees_with_matplotlib():
    rng = np.random.default_rng(1)
    star = CIRCLE * rng.uniform(0.5, 1, (720, 1))
    points = rng.uniform(-1, 1, (3000, 2))
    hole = 0.2 * CIRCLE
    expected = Path(star).contains_points(points) & ~Path(hole).contains_points(points)
    assert (Outline((star, hole)).contains(points) == expected).all()


def test_placed_knots_reach_a_narrow_arm():
    pan = np.array([[0, 0], [1, 0], [1, 0.4], [3, 0.4], [3, 0.5], [1, 0.5], [1, 1], [0, 1]])
    grid = FilmGrid(Outline((pan.astype(float),)), 200)
    knots = grid.even_points(50)
    assert 35 <= len(knots) <= 50
    assert grid.covers(knots).all()
    assert (knots[:, 0] > 1.2).sum() >= 5
