import numpy as np
import pytest

from server.engine.geometry import curves


def test_polar_angles_run_clockwise_from_the_top():
    points = curves.polar(np.array([0, np.pi / 2]), 2.0)
    assert points == pytest.approx(np.array([[0, -2], [2, 0]]))


def test_bezier_follows_the_parabola_of_its_controls():
    x, y = curves.bezier(np.array([[-1.0, 1], [0, -1], [1, 1]])).T
    assert y == pytest.approx(x**2)


@pytest.mark.parametrize("seed", range(10))
def test_stacked_curves_meet_their_points_and_never_cross(seed):
    rng = np.random.default_rng(seed)
    x = np.cumsum(rng.uniform(0.1, 3, 20))
    rows = np.cumsum(rng.exponential(1, (6, 20)) ** 3 * (rng.random((6, 20)) < 0.6), axis=0)
    slopes = curves.stacked_slopes(x, rows)
    across, fine = curves.sample_cubics(x, rows, slopes, 16)
    assert fine[:, ::16] == pytest.approx(rows)
    assert np.diff(fine, axis=0).min() > -1e-9
    drawn = curves.bezier(curves.cubic_controls(x, rows[3], slopes[3]), 17)[:, :-1].reshape(-1, 2)
    assert drawn == pytest.approx(np.column_stack((across, fine[3]))[:-1])


def test_svg_strings():
    square = np.array([[0, -0.001], [1.256, 0], [1, 1], [0, 1]])
    assert curves.svg_path(square, closed=True) == "M0.0,0.0L1.26,0.0L1.0,1.0L0.0,1.0Z"
    assert curves.svg_curves(square[None]) == "M0.0,0.0C1.26,0.0,1.0,1.0,0.0,1.0"
    assert curves.svg_path(square[:0]) == ""
