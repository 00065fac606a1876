from collections import Counter
from itertools import pairwise
from random import Random

import networkx as nx
import pytest

from server.engine.columns.drawing import count_crossings
from server.engine.columns.layout import ColumnOptions, lay_out_columns
from tests.engine.columns.checker import check, path_set, tangled_paths


def draw(forward, reverse=(), columns=None, **options):
    layout = lay_out_columns(path_set(forward, reverse, columns), ColumnOptions(**options))
    check(layout)
    return layout


def by_id(layout, field):
    return {node.id: getattr(node, field) for node in layout.nodes}


@pytest.mark.parametrize("seed", range(60))
def test_tangled_paths_keep_every_promise(seed):
    forward, reverse, columns = tangled_paths(seed, 12 + seed, 1 + seed // 2)
    layout = draw(forward, reverse, columns, disperse_unknown=seed % 2 == 0, seed=seed)
    taken = Counter(
        (a, b, kind)
        for kind, paths in (("FORWARD", forward), ("REVERSE", reverse))
        for path in paths
        for a, b in set(pairwise(path))
        if a != b
    )
    assert {(k.source, k.target, k.direction.name): k.weight for k in layout.links} == taken
    assert all(columns[node.id] in (None, node.column) for node in layout.nodes)


@pytest.mark.parametrize("seed", range(10))
def test_depth_is_the_longest_way_from_the_source(seed):
    chance = Random(seed)
    paths = [["00", *sorted(f"{n:02}" for n in chance.sample(range(1, 30), 5))] for _ in range(12)]
    graph = nx.DiGraph(edge for path in paths for edge in pairwise(path))
    longest = nx.single_source_bellman_ford_path_length(graph, "00", lambda *_: -1)
    layout = draw(paths[:8], [path[::-1] for path in paths[8:]])
    assert by_id(layout, "depth") == {node: -length for node, length in longest.items()}


def test_the_rarer_way_round_a_cycle_gives_in():
    assert by_id(draw(["sbad"] + ["sabd"] * 3), "depth") == {"s": 0, "a": 1, "b": 2, "d": 3}


def test_unknown_hops_follow_most_of_their_links_but_the_ends_stay():
    paths, columns = ["sauvbd", "sauc", "sauf", "sxyz"], {"a": "A", "b": "B", "c": "C", "f": "C"}
    found = by_id(draw(paths, columns=columns), "column")
    assert found["u"] == "C"
    assert {found[node] for node in "sdxyz"} == {"unknown"}
    kept = draw(paths, columns=columns, disperse_unknown=False)
    assert by_id(kept, "column")["u"] == "unknown"
    assert not any(by_id(kept, "dispersed").values())


def test_ties_follow_the_seed():
    def column(seed):
        return by_id(draw(["sud"], columns={"s": "A", "d": "B"}, seed=seed), "column")["u"]

    first = [column(seed) for seed in range(12)]
    assert set(first) == {"A", "B"}
    assert first == [column(seed) for seed in range(12)]


def test_a_column_of_the_callers_may_be_called_unknown():
    layout = draw(["sd"], columns={"s": "unknown"})
    assert {column.id: column.unknown for column in layout.columns} == {
        "unknown": False,
        "unknown?": True,
    }


def test_a_column_is_as_wide_as_its_widest_row_with_placeholders():
    layout = draw(["sad", "sbd", "sd"], node_spacing=10)
    assert layout.bounds.width == 35


@pytest.mark.parametrize("seed", range(8))
def test_siblings_lean_towards_where_their_descendants_go(seed):
    columns = dict.fromkeys("sabcdef", "home") | {"l": "west", "r": "east"}
    layout = draw(["sacel", "sbdfr"], columns=columns, seed=seed)
    x = by_id(layout, "x")
    assert (x["a"] < x["b"]) == (x["l"] < x["r"])
    assert count_crossings(layout) == 0


def test_a_tree_in_one_column_has_no_crossings():
    paths = nx.shortest_path(nx.random_labeled_tree(200, seed=1), 0).values()
    assert count_crossings(draw([list(map(str, path)) for path in paths])) == 0


def test_crossings_are_counted():
    assert count_crossings(draw(["sac", "sad", "sbc", "sbd"], ["cas"])) == 1


@pytest.mark.parametrize(("width", "height", "scale"), [(900, 600, 1), (50, 200, 2), (400, 36, 4)])
def test_the_drawing_fills_a_viewport_or_keeps_its_shape(width, height, scale):
    bounds = draw(["sad", "sbd"], width=width, height=height).bounds
    assert (bounds.width, bounds.height) == pytest.approx((scale * width, scale * height))


def test_a_source_alone():
    assert len(draw(["s"]).nodes) == 1


def test_a_long_path_and_a_star():
    ids = [str(number) for number in range(20_000)]
    assert lay_out_columns(path_set([ids]), ColumnOptions()).nodes[-1].depth == len(ids) - 1
    star = lay_out_columns(path_set([["hub", leaf] for leaf in ids]), ColumnOptions())
    assert len({node.x for node in star.nodes[1:]}) == len(ids)
