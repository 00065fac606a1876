from itertools import permutations

import numpy as np
import pytest

from server.engine.stream.baselines import LayerSteps
from server.engine.stream.optimum import optimum
from server.engine.stream.options import Baseline, Ordering
from server.engine.stream.ordering import continue_order, order_layers
from tests.engine.stream.checker import least_wiggle, rough_values

L1 = Baseline.WIGGLE_L1


@pytest.mark.parametrize("baseline", Baseline)
@pytest.mark.parametrize("layers", [1, 2, 3, 5, 6, 7])
def test_the_optimum_matches_plain_enumeration(layers, baseline):
    values = rough_values(layers, layers, points=4)
    least = min(least_wiggle(values[list(p)], baseline) for p in permutations(range(layers)))
    for order in (
        order_layers(values, Ordering.OPTIMUM, baseline),
        order_layers(values, Ordering.BEST, baseline),
        optimum(LayerSteps.of(values), baseline, np.arange(layers)),
    ):
        assert sorted(order) == list(range(layers))
        assert least_wiggle(values[order], baseline) == pytest.approx(least)


@pytest.mark.parametrize("baseline", Baseline)
@pytest.mark.parametrize("seed", range(3))
def test_best_beats_two_opt(seed, baseline):
    values = rough_values(seed, 16, 20) * np.arange(1, 17)[:, None]
    best, two_opt = (
        least_wiggle(values[order_layers(values, ordering, baseline, seed)], baseline)
        for ordering in (Ordering.BEST, Ordering.TWO_OPT)
    )
    assert best < two_opt


@pytest.mark.parametrize("ordering", Ordering)
def test_an_order_is_a_repeatable_permutation(ordering):
    values = rough_values(2, 7, 10)
    first, second = (order_layers(values, ordering, L1, seed=-5).tolist() for _ in range(2))
    assert first == second
    assert sorted(first) == list(range(7))


@pytest.mark.parametrize(
    "ordering", [Ordering.BEST_FIRST, Ordering.TWO_OPT, Ordering.TWO_OPT_RANDOM]
)
def test_jumping_layers_go_outside(ordering):
    values = np.array([[1, 9, 1, 9], [5, 5, 5, 5], [2, 8, 2, 8], [5, 6, 5, 6], [4, 4, 4, 4.0]])
    order = order_layers(values, ordering, L1)
    assert {order[0], order[-1]} == {0, 2}


def test_inside_out_orders_follow_onsets_and_peaks():
    values = np.array([[1, 0, 0, 2], [0, 1, 2, 0], [0, 0, 0, 3], [0, 0, 0, 0.0]])
    assert order_layers(values, Ordering.ONSET, L1).tolist() == [2, 0, 1, 3]
    assert order_layers(values, Ordering.PEAK, L1).tolist() == [2, 1, 3, 0]


@pytest.mark.parametrize("baseline", [Baseline.WIGGLE_L2, Baseline.SYMMETRIC, Baseline.ZERO])
@pytest.mark.parametrize("seed", range(4))
def test_a_newcomer_takes_its_best_place_and_the_rest_stay(seed, baseline):
    values, kept = rough_values(seed, 7, 9), [4, 0, 5, 2, 1, 3]
    order = continue_order(values, kept, baseline).tolist()
    assert [layer for layer in order if layer != 6] == kept
    least = min(least_wiggle(values[np.insert(kept, place, 6)], baseline) for place in range(7))
    assert least_wiggle(values[order], baseline) == pytest.approx(least)
