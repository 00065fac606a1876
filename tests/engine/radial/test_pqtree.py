import random
from itertools import permutations, product

import pytest

from server.engine.radial import pqtree


def frontiers(node):
    if not node.children:
        return {(node.leaves.bit_length() - 1,)}
    orders = (node.children, node.children[::-1]) if node.rigid else permutations(node.children)
    return {sum(parts, ()) for order in orders for parts in product(*map(frontiers, order))}


@pytest.mark.parametrize("seed", range(40))
def test_holds_exactly_the_orders_that_brute_force_finds(seed):
    chance = random.Random(seed)
    tree, allowed = pqtree.join([pqtree.leaf(n) for n in range(6)]), set(permutations(range(6)))
    for _ in range(7):
        subset = chance.sample(range(6), chance.randint(2, 4))
        places = {order: sorted(map(order.index, subset)) for order in allowed}
        left = {order for order, at in places.items() if at[-1] - at[0] == len(subset) - 1}
        reduced = pqtree.reduce(tree, sum(1 << number for number in subset))
        assert (frontiers(reduced) if reduced else set()) == left
        if reduced:
            tree, allowed = reduced, left
    wanted = chance.choice(sorted(allowed))
    keys = {number: wanted.index(number) for number in chance.sample(range(6), 4)}
    found = pqtree.arrange(tree, keys, {})
    assert tuple(found) in allowed
    assert [n for n in found if n in keys] == [n for n in wanted if n in keys]
    remaining = {tuple(n for n in order if n != 0) for order in allowed}
    assert frontiers(pqtree.substitute(tree, {0: []})) == remaining
