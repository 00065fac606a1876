import math
from collections import defaultdict
from itertools import pairwise

import numpy as np
import pytest
import shapely

from server.engine.radial import changes
from tests.engine.radial.samples import Planned, history_of, run, tangle


def scene_of(*runs, fill=False, asns=None):
    return Planned(history_of(runs), fill=fill).scene(asns)


def all_changes(scene):
    log = changes.log_changes(scene)
    return changes.list_changes(scene, log, np.arange(len(log.time)))


@pytest.mark.parametrize("seed", range(8))
def test_replaying_the_changes_gives_the_routes_and_their_lines(seed):
    planned = Planned(tangle(seed))
    scene = planned.scene(planned.expansions(seed)[seed % 3])
    nodes, lines = {}, {}
    for change in all_changes(scene):
        assert change.nodes_before == nodes.get(change.probe, [])
        assert change.before.shape == change.after.shape
        routes = {route.probe: route for route in scene.routes(change.time.timestamp())}
        nodes[change.probe] = routes[change.probe].nodes
        assert change.nodes_after == nodes[change.probe]
        for morphed, drawn in (
            (change.before, lines.get(change.probe)),
            (change.after, routes[change.probe].points),
        ):
            if drawn is not None and len(drawn) > 1:
                assert shapely.LineString(drawn).distance(shapely.points(morphed)).max() < 0.02
                assert shapely.LineString(morphed).distance(shapely.points(drawn)).max() < 0.02
        lines[change.probe] = routes[change.probe].points
    assert nodes == {route.probe: route.nodes for route in scene.routes(1e9)}


@pytest.mark.parametrize("seed", range(8))
def test_static_routes_form_trees(seed):
    scene = Planned(tangle(seed)).scene([] if seed % 2 else None)
    moved = {change.probe for change in all_changes(scene) if change.nodes_before}
    routes = {route.probe: route for route in scene.routes(1e9)}
    assert {probe for probe, route in routes.items() if not route.static} == moved
    assert {probe for tree in scene.trees() for probe in tree.probes} == routes.keys() - moved
    for tree in (tree for tree in scene.trees() if len(tree.probes) > 1):
        onward = defaultdict(set)
        for probe in tree.probes:
            for node, following in pairwise([*routes[probe].nodes, None]):
                onward[node].add(following)
        assert all(len(ways) == 1 for ways in onward.values())


def test_lines_that_share_an_edge_run_side_by_side_in_their_own_colours():
    runs = [run(p, f"1.1 2.1 {3 + t}.1 T", 60 * t) for p in "123" for t in (0, 1)]
    scene = scene_of(*runs)
    [shared] = [edge for edge in scene.edges if edge.id == "20.1.0.1>20.2.0.1"]
    middle = shapely.LineString(shared.points).centroid
    gaps = sorted(shapely.LineString(route.points).distance(middle) for route in scene.routes(0))
    assert gaps == pytest.approx([0, 2.4, 2.4], abs=0.3)
    colours = [route.color for route in scene.routes(0)]
    assert len(set(colours)) == 3
    assert [route.color for route in scene_of(*runs[2:], asns=[]).routes(60)] == colours[1:]


def test_a_route_disappears_when_its_probe_falls_silent():
    steady = [run("a", "1.1 T", 60 * turn) for turn in range(20)]
    scene = scene_of(*steady, *(run("b", "1.1 T", time) for time in (0, 60, 120, 900, 960, 1020)))
    story = [(c.kind.name, c.time.timestamp()) for c in all_changes(scene) if c.probe == "b"]
    assert story == [("APPEARED", 0), ("DISAPPEARED", 300), ("APPEARED", 900)]
    assert [route.stale for route in scene.routes(400)] == [False, True]
    assert scene.routes(-1) == []
    [back] = changes.transition(scene, 400, 100)
    assert (back.probe, back.kind.name) == ("b", "APPEARED")


def test_durations_grow_with_the_logarithm_of_the_time():
    minutes, hours, days = map(changes.animation_seconds, (600, 6_000, 60_000))
    assert days - hours == pytest.approx(hours - minutes, rel=0.01)
    assert 0 < changes.animation_seconds(0) < minutes < hours < days < 2


def test_the_histogram_keeps_changes_inside_collapsed_clusters_apart():
    paths = ["1.1 1.2 T", "1.1 1.3 T", "1.1 2.1 T", "1.1 2.1 T"]
    scene = scene_of(*(run("a", path, 60 * n) for n, path in enumerate(paths)), asns=[])
    found = changes.histogram(scene, changes.log_changes(scene), 0, 240, 4)
    assert found.appeared.tolist() == [1, 0, 0, 0]
    assert found.hidden.tolist() == [0, 1, 0, 0]
    assert found.changed.tolist() == [0, 0, 1, 0]


def test_an_edge_carries_the_median_rtt_that_it_adds():
    times = {"a": [1, 2, 12, 13], "b": [5, 6, 26, 27], "c": [1, 3, 93, 94]}
    runs = [run(probe, "1.1 1.2 2.1 T", rtts=rtts) for probe, rtts in times.items()]
    scene = scene_of(*runs, run("d", "* 2.1 T"), asns=[])
    added = dict(zip((edge.id for edge in scene.edges), scene.measures(0)[0], strict=True))
    assert (added["AS1>AS2"], added["probe:b>AS1"]) == (20, 5)
    assert math.isnan(added["*probe:d|20.2.0.1>AS2"])


def test_lost_replies_can_be_filled_in_but_an_outage_cannot():
    paths = ["* 2.1 3.1 T", "1.1 2.2 3.1 T", "1.1 * 3.1 T", "1.1 2.2 3.1", "1.1 2.2 3.1 T"]
    paths += ["1.1 2.2 3.1", "1.1 2.2 3.1", "1.1 2.1 3.1 T"]
    runs = [run("a", path, 60 * n) for n, path in enumerate(paths)]
    assert len(all_changes(scene_of(*runs))) == 7
    filled = scene_of(*runs, fill=True)
    assert [change.time.timestamp() for change in all_changes(filled)] == [0, 60, 300, 420]
    assert all(node.label != "*" for node in filled.nodes)
    assert np.nansum(filled.measures(180)[0]) == 3
    assert np.nansum(filled.measures(240)[0]) == 4
