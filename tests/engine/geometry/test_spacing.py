import numpy as np
import pytest
from scipy.optimize import linprog

from server.engine.geometry.spacing import ORIGIN, place_on_line

NONE = np.empty((0, 3), int)


def optimum(limits, separations, links):
    count, size = len(limits), len(limits) + len(links)
    unit = np.vstack((np.eye(size), np.zeros(size)))
    rows = [unit[left] - unit[right] for left, right, _ in separations]
    for number, (a, b, _) in enumerate(links):
        rows += [sign * (unit[a] - unit[b]) - unit[count + number] for sign in (1, -1)]
    return linprog(
        np.append(np.zeros(count), links[:, 2]),
        A_ub=rows,
        b_ub=np.append(-separations[:, 2], np.zeros(2 * len(links))),
        bounds=[(0, limit) for limit in limits] + [(0, None)] * len(links),
    ).fun


@pytest.mark.parametrize("seed", range(30))
def test_is_as_good_as_highs(seed):
    random = np.random.default_rng(seed)
    count = 5 + seed
    pairs = np.sort([random.choice(count, 2, replace=False) for _ in range(count)])
    separations = np.column_stack((pairs, random.integers(0, 9, count)))
    links = np.column_stack(
        (random.integers(ORIGIN, count, (2 * count, 2)), random.integers(0, 6, 2 * count))
    )
    limits = random.integers(60, 80, count)
    x = np.append(place_on_line(limits, separations, links), 0)
    assert (x[pairs[:, 1]] - x[pairs[:, 0]] >= separations[:, 2]).all()
    assert ((x[:-1] >= 0) & (x[:-1] <= limits)).all()
    cost = np.abs(x[links[:, 0]] - x[links[:, 1]]) @ links[:, 2]
    assert cost == pytest.approx(optimum(limits, separations, links))


def test_a_parent_sits_midway_between_two_children():
    links = np.array([[0, 1, 1], [0, 2, 1]])
    assert place_on_line(np.full(3, 100), np.array([[1, 2, 20]]), links).tolist() == [50, 40, 60]


def test_separations_that_do_not_fit_are_refused():
    with pytest.raises(ValueError, match="do not fit"):
        place_on_line(np.full(2, 5), np.array([[0, 1, 6]]), NONE)
