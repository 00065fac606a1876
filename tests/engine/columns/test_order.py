from itertools import permutations

import networkx as nx
import numpy as np
import pytest

from server.engine.columns.insertion import ColumnSequence, insert_all, sift
from server.engine.columns.order import order_columns
from server.engine.graph import adjacency


def cost(order, links, widths):
    """Crossed columns, then length between centres, of the links among these columns."""
    place = {column: number for number, column in enumerate(order)}
    centre = dict(zip(order, np.cumsum(widths[list(order)]) - widths[list(order)] / 2, strict=True))
    inside = [(a, b) for a, b in links.tolist() if a in place and b in place]
    crossed = sum(abs(place[a] - place[b]) - 1 for a, b in inside)
    return crossed, sum(abs(centre[a] - centre[b]) for a, b in inside)


def instance(count, seed):
    rng = np.random.default_rng(seed)
    tree = [(rng.integers(column), column) for column in range(1, count)]
    extra = [rng.choice(count, 2, replace=False) for _ in range(count)]
    return np.array(tree + extra), rng.integers(1, 9, count), rng


def row_of(links, widths, rng):
    pairs, weights = np.unique(np.sort(links, axis=1), axis=0, return_counts=True)
    starts, neighbours, numbers = adjacency(len(widths), pairs)
    return ColumnSequence(
        starts, neighbours, weights[numbers], widths, rng.permutation(len(widths) + 1)
    )


def insertions(order, column):
    return [[*order[:gap], column, *order[gap:]] for gap in range(len(order) + 1)]


@pytest.mark.parametrize(("count", "seed"), [(2 + n % 5, n) for n in range(25)] + [(7, 0), (8, 0)])
def test_few_columns_get_the_best_of_all_orders(count, seed):
    links, widths, rng = instance(count, seed)
    found = order_columns(links, widths, rng)
    orders = (order for order in permutations(range(count)) if order[0] < order[-1])
    assert cost(found.columns.tolist(), links, widths) == min(
        cost(o, links, widths) for o in orders
    )
    assert found.optimal


@pytest.mark.parametrize("seed", range(10))
def test_the_greedy_pass_puts_each_column_in_its_best_gap(seed):
    links, widths, rng = instance(16, seed)
    order = insert_all(row_of(links, widths, rng)).tolist()
    for column in reversed(range(16)):
        chosen = cost(order, links, widths)
        order.remove(column)
        assert chosen == min(cost(other, links, widths) for other in insertions(order, column))


@pytest.mark.parametrize("seed", range(4))
def test_sifting_ends_where_no_single_move_helps(seed):
    links, widths, rng = instance(18, seed)
    order = sift(row_of(links, widths, rng), rng.permutation(18), 100).tolist()
    moves = [m for c in order for m in insertions([other for other in order if other != c], c)]
    assert cost(order, links, widths) == min(cost(move, links, widths) for move in moves)


def test_many_columns_do_better_than_greedy():
    links = np.array(nx.balanced_tree(3, 4).edges)
    found = order_columns(links, np.ones(121, np.int64), np.random.default_rng(0))
    assert sorted(found.columns) == list(range(121))
    assert found.crossed < found.greedy_crossed
    assert not found.optimal
