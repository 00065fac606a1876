from dataclasses import replace

import networkx as nx
import pytest

from server.engine.anycast.octopus import octopus_map
from server.engine.anycast.steps import LoadMeasure
from tests.engine.anycast.checker import check_octopus
from tests.engine.anycast.scenes import GRAPHS, regional_graph, scene_of


@pytest.mark.parametrize("name", GRAPHS)
def test_every_promise_holds(name):
    scene = scene_of(GRAPHS[name])
    drawn, _ = octopus_map(scene)

    assert check_octopus(drawn.frames, scene.usual_pairs) == drawn.crossings
    assert len({tuple((it.x, it.y) for it in frame.circles) for frame in drawn.frames}) == 1
    for frame, step in zip(drawn.frames, scene.steps, strict=True):
        assert [it.flow for it in frame.bridges] == [it for it in step.flows if not it.usual]
        by_flow = sorted((sum(it.net for it in each.flows), each.width) for each in frame.tentacles)
        assert [width for _, width in by_flow] == sorted(width for _, width in by_flow)
        assert len({width for _, width in by_flow}) == len({net for net, _ in by_flow})


@pytest.mark.parametrize(
    "graph", [nx.octahedral_graph(), nx.cubical_graph(), regional_graph(14, 2, 0)]
)
def test_a_planar_graph_has_no_crossing(graph):
    assert nx.is_planar(graph)
    scene = scene_of(graph, steps=1, width=500, height=700)
    assert check_octopus(octopus_map(scene)[0].frames, scene.usual_pairs, 500, 700) == 0


def test_queries_can_be_the_load():
    scene = replace(scene_of(GRAPHS["star"]), measure=LoadMeasure.QUERIES)
    drawn, _ = octopus_map(scene)

    check_octopus(drawn.frames, scene.usual_pairs)
    assert [it.load for it in drawn.frames[0].circles] == [
        it.queries for it in scene.steps[0].loads
    ]


def test_a_plan_makes_room_when_loads_outgrow_it():
    scene, plan = scene_of(GRAPHS["islands"], swing=1.0, steps=4), None
    for step in scene.steps:
        drawn, plan = octopus_map(replace(scene, steps=[step]), plan)
        check_octopus(drawn.frames, scene.usual_pairs)
    assert octopus_map(scene, plan)[1] is plan
