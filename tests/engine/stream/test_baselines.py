import numpy as np
import pytest
from scipy.optimize import linprog

from server.engine.stream.baselines import stack, wiggles
from server.engine.stream.options import Baseline
from tests.engine.stream.checker import least_wiggle, rough_values

FIGURE_4_1 = np.array([[1.0, 1], [1, 1], [1, 1], [0, 4]])


def solve_step(values, t):
    """The least 1-norm wiggle of a step, and the lowest and highest slopes that reach it."""
    thickness = np.concatenate(([0], values[:, t], [0]))
    weights = np.concatenate(([0], (thickness[:-1] + thickness[1:]) / 2))
    rises = np.concatenate(([0], np.cumsum(values[:, t] - values[:, t - 1])))
    one, eye = np.ones((len(rises), 1)), np.eye(len(rises))
    rows, limits = np.block([[one, -eye], [-one, -eye]]), np.concatenate((-rises, rises))
    least = linprog(weights, rows, limits, bounds=(None, None)).fun
    rows, limits = np.vstack((rows, weights)), np.append(limits, least + 1e-9)
    slope = np.eye(len(weights))[0]
    ends = [linprog(sign * slope, rows, limits, bounds=(-1e3, 1e3)).x[0] for sign in (1, -1)]
    return least, *ends


@pytest.mark.parametrize("seed", range(12))
def test_the_one_norm_baseline_is_the_calmest_solution_of_the_linear_program(seed):
    values = rough_values(seed, layers=1 + seed, points=8)
    least, lowest, highest = np.array([solve_step(values, t) for t in range(1, 8)]).T
    boundaries = stack(values, Baseline.WIGGLE_L1)
    assert wiggles(boundaries, values)[0] == pytest.approx(least.sum())
    centred = -np.diff(values.sum(axis=0)) / 2
    assert np.diff(boundaries[0]) == pytest.approx(np.clip(centred, lowest, highest), abs=1e-5)


@pytest.mark.parametrize("baseline", Baseline)
def test_baselines_match_their_closed_forms(baseline):
    for seed in range(40):
        values = rough_values(seed, layers=1 + seed, points=12)
        found = wiggles(stack(values, baseline), values)[baseline.squared]
        assert found == pytest.approx(least_wiggle(values, baseline))


def test_figure_4_1():
    def drawn(slope):
        return np.cumsum(np.vstack(([0, slope], FIGURE_4_1)), axis=0)

    assert [wiggles(drawn(slope), FIGURE_4_1)[1] for slope in (-2, 0)] == [12, 16]
    assert np.diff(stack(FIGURE_4_1, Baseline.WIGGLE_L1)).ravel().tolist() == [0, 0, 0, 0, 4]
    assert np.diff(stack(FIGURE_4_1, Baseline.WIGGLE_L2)[0]) == pytest.approx(-8 / 7)


def test_a_pulsing_layer_does_not_drift():
    boundaries = stack(np.tile([[1.0, 3.0]], 50), Baseline.WIGGLE_L1)
    assert boundaries[0] == pytest.approx(-boundaries[1])
