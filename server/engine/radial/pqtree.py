"""A PQ-tree (Booth and Lueker, 1976): all the orders of a set in which given subsets are adjacent.

Trees are immutable, so a reduction that fails leaves nothing to undo and an earlier tree stays
valid. A set of leaves is an integer with one bit for each.
"""

import sys
from collections.abc import Mapping, Sequence
from itertools import chain
from typing import NamedTuple


class Node(NamedTuple):
    leaves: int
    children: tuple["Node", ...] = ()
    rigid: bool = False
    """A Q-node, whose children can only be reversed. Those of a P-node can take any order."""


class _ConflictError(Exception):
    pass


def leaf(number: int) -> Node:
    return Node(1 << number)


def join(children: Sequence[Node], *, rigid: bool = False) -> Node:
    if len(children) == 1:
        return children[0]
    leaves = 0
    for child in children:
        leaves |= child.leaves
    return Node(leaves, tuple(children), rigid and len(children) > 2)


def reduce(tree: Node, subset: int) -> Node | None:
    """Keep only the orders in which `subset` is adjacent. None if there are none."""
    try:
        return _reduce(tree, subset)
    except _ConflictError:
        return None


def _reduce(node: Node, subset: int) -> Node:
    if node.leaves == subset:
        return node
    children = node.children
    touched = [place for place, child in enumerate(children) if child.leaves & subset]
    first, last = touched[0], touched[-1]
    if first == last:
        middle = [_reduce(children[first], subset)]
    elif node.rigid:
        middle = list(children[first + 1 : last])
        if any(child.leaves & ~subset for child in middle):
            raise _ConflictError
        middle = _to_end(children[first], subset) + middle + _to_end(children[last], subset)[::-1]
    else:
        empty, partial, full = _sort_out(children, subset)
        if len(partial) > 2:
            raise _ConflictError
        left, right = [_to_end(child, subset) for child in partial] + [[]] * (2 - len(partial))
        return join([*empty, join(left + _group(full) + right[::-1], rigid=True)])
    return Node(node.leaves, (*children[:first], *middle, *children[last + 1 :]), node.rigid)


def _to_end(node: Node, subset: int) -> list[Node]:
    """The node as a fixed sequence that ends with its part of `subset`."""
    if not node.leaves & ~subset:
        return [node]
    if not node.rigid:
        empty, partial, full = _sort_out(node.children, subset)
        if len(partial) > 1:
            raise _ConflictError
        return _group(empty) + (_to_end(partial[0], subset) if partial else []) + _group(full)
    for children in (node.children, node.children[::-1]):
        first = next(place for place, child in enumerate(children) if child.leaves & subset)
        if not any(child.leaves & ~subset for child in children[first + 1 :]):
            return [*children[:first], *_to_end(children[first], subset), *children[first + 1 :]]
    raise _ConflictError


def _sort_out(children: Sequence[Node], subset: int) -> tuple[list[Node], list[Node], list[Node]]:
    empty: list[Node] = []
    partial: list[Node] = []
    full: list[Node] = []
    for child in children:
        shared = child.leaves & subset
        (empty if not shared else full if shared == child.leaves else partial).append(child)
    return empty, partial, full


def _group(children: list[Node]) -> list[Node]:
    return [join(children)] if children else []


def substitute(tree: Node, heirs: Mapping[int, Sequence[int]]) -> Node | None:
    """Replace leaves by their heirs, in any order. None when no leaf is left."""
    changing = sum(1 << number for number in heirs)

    def visit(node: Node) -> Node | None:
        if node.children:
            visited = [
                visit(child) if child.leaves & changing else child for child in node.children
            ]
            children = [child for child in visited if child is not None]
        else:
            children = [leaf(number) for number in heirs[node.leaves.bit_length() - 1]]
        return join(children, rigid=node.rigid) if children else None

    return visit(tree) if tree.leaves & changing else tree


def arrange(tree: Node, keys: Mapping[int, int], settled: dict[int, list[int]]) -> list[int]:
    """An allowed order of the leaves in which those with keys rise, if there is one.

    `settled` keeps the order of each subtree, by its identity, for other trees that share it.
    """
    if not tree.children:
        return [tree.leaves.bit_length() - 1]
    parts = []
    for child in tree.children:
        numbers = settled.get(id(child)) or arrange(child, keys, settled)
        # Keys rise within a part, so the first that it has is its least.
        key = keys.get(numbers[0])
        if key is None:
            key = next((keys[number] for number in numbers if number in keys), sys.maxsize)
        parts.append((key, numbers))
    if not tree.rigid:
        parts.sort()
    elif (known := [key for key, _ in parts if key != sys.maxsize]) and known[0] > known[-1]:
        parts.reverse()
    settled[id(tree)] = list(chain.from_iterable([numbers for _, numbers in parts]))
    return settled[id(tree)]
