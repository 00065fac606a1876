import pickle
from dataclasses import replace
from itertools import combinations

import networkx as nx
import numpy as np
import pytest

from server.engine.anycast.backbone import find_backbone
from server.engine.anycast.countries import country_map
from server.engine.anycast.steps import InstanceLoad
from tests.engine.anycast.checker import check_countries
from tests.engine.anycast.scenes import GRAPHS, scene_of


@pytest.mark.parametrize("name", GRAPHS)
def test_every_promise_holds(name):
    scene = scene_of(GRAPHS[name])
    drawn, _ = country_map(scene)

    check_countries(drawn.frames, scene.usual_pairs, drawn.dropped_pairs)
    assert bool(drawn.dropped_pairs) == (name == "tangle")
    for frame, step in zip(drawn.frames, scene.steps, strict=True):
        assert {it.flow for it in frame.crossings + frame.bridges} == set(step.flows)
        for country, load in zip(frame.countries, step.loads, strict=True):
            assert np.pi * country.focus_radius**2 == pytest.approx(
                load.focus_clients * frame.scale
            )


def test_only_the_least_used_pair_of_an_impossible_graph_is_dropped():
    usage = dict.fromkeys(nx.complete_bipartite_graph(3, 3).edges, 10.0) | {
        (1, 4): 2.0,
        (5, 6): 1.0,
    }
    assert find_backbone(7, usage).dropped == [(1, 4)]


def test_cliques_that_share_pairs_all_become_stars():
    cliques = (range(6), range(4, 10), range(8, 14))
    usage = {pair: 1.0 for clique in cliques for pair in combinations(clique, 2)}
    backbone = find_backbone(14, usage)
    assert (backbone.dropped, backbone.graph.size) == ([], 17)

    scene = scene_of(nx.Graph(list(usage)), steps=1)
    check_countries(country_map(scene)[0].frames, scene.usual_pairs, [])


def test_the_picture_returns_with_the_loads():
    scene = scene_of(GRAPHS["ring"], width=600, height=800)
    drawn, _ = country_map(replace(scene, steps=scene.steps * 2))

    check_countries(drawn.frames, scene.usual_pairs, [], 600, 800)
    for early, late in zip(drawn.frames[2].countries, drawn.frames[5].countries, strict=True):
        assert np.array_equal(early.outline, late.outline)


def test_a_plan_continues_the_same_map():
    scene = scene_of(GRAPHS["islands"], swing=0.03)
    first, plan = country_map(replace(scene, steps=scene.steps[:1]))
    second, _ = country_map(
        replace(scene, steps=scene.steps[1:2]), pickle.loads(pickle.dumps(plan))
    )

    check_countries(first.frames + second.frames, scene.usual_pairs, [])
    for early, late in zip(first.frames[0].countries, second.frames[0].countries, strict=True):
        assert np.abs(early.outline - late.outline).max() < 60


def test_a_service_without_load_is_still_a_map():
    scene = scene_of(GRAPHS["triangle"], steps=1)
    idle = replace(
        scene.steps[0], loads=[InstanceLoad(it, 0, 0) for it in scene.instances], flows=[]
    )
    drawn, _ = country_map(replace(scene, steps=[idle]))
    check_countries(drawn.frames, scene.usual_pairs, [])


def test_a_sliver_of_a_viewport_keeps_its_detail():
    scene = scene_of(GRAPHS["islands"], steps=1, width=1, height=1e6)
    check_countries(country_map(scene)[0].frames, scene.usual_pairs, [], 1, 1e6)
