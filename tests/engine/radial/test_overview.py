import math
from dataclasses import replace
from statistics import median

import numpy as np
import pytest

from server.engine.radial import changes, patterns, questions
from server.engine.radial.drawing import Projection
from server.engine.radial.focus import focus_on
from server.engine.simulator import Scenario, World
from server.records.events import Sample, Transition
from tests.engine.radial.checker import (
    check_drawing,
    check_overview,
    check_routes,
    check_same_orders,
)
from tests.engine.radial.samples import (
    TARGET,
    Planned,
    address,
    as_json,
    history_of,
    plain,
    run,
    tangle,
    tree,
)


def fans():
    """Thirty stubs reach the target by AS1 and twenty by AS2. Three of those move to AS3."""
    runs = [
        run(
            f"p{n}",
            f"{10 + n}.1 * 0.{n % 2} {1 if n < 30 else 3 if n > 46 and time == 60 else 2}.1 T",
            time,
        )
        for n in range(50)
        for time in (0, 60, 120)
    ]
    return Planned(history_of(runs, {f"p{n}": 10 + n for n in range(50)}))


def groups_of(scene):
    return {node.id: node.probes for node in scene.nodes if node.kind.name == "GROUP"}


@pytest.mark.parametrize("seed", range(12))
def test_every_promise_holds_on_tangles_whatever_is_opened(seed):
    planned, most = Planned(tangle(seed)), 5 + seed
    probes = planned.runs.history.probes
    countries = {probe: "ABC"[len(probe) * int(probe[1:]) % 3] for probe in probes[1:]}
    options = [{}, {"by_routers": True}, {"countries": countries}][seed % 3]
    closed = planned.overview(most, **options)
    check_overview(as_json(closed), most, probes)
    opened = planned.overview(most, asns=planned.asns[:2], groups=groups_of(closed), **options)
    check_overview(as_json(opened), math.inf, probes)
    assert not groups_of(closed).keys() & groups_of(opened).keys()
    for scene in (closed, opened):
        check_drawing(as_json(scene))
        check_routes(as_json(scene), plain(scene.routes(1000)))
        starts = {probe: node.id for node in scene.nodes for probe in node.probes}
        assert all(route.nodes[0] == starts[route.probe] for route in scene.routes(1000))
    check_same_orders(as_json(closed), as_json(opened))
    flat = planned.overview(most, projection=Projection.LEFT_TO_RIGHT, **options)
    check_drawing(as_json(flat), is_round=False)


@pytest.mark.parametrize("seed", range(3))
def test_the_overview_of_a_tree_has_no_crossing(seed):
    assert Planned(tree(seed, diamonds=True)).overview(200).drawing.quality.crossings == 0


def test_what_carries_most_or_changed_is_kept_and_the_rest_is_folded():
    scene = fans().overview(10)
    edges = {
        edge.id: (edge.probe_count, edge.usual_probe_count, edge.hidden_hops)
        for edge in scene.edges
    }
    assert edges == {
        "group:AS1>AS1": (30, 30, 3),
        "group:AS2>AS2": (20, 20, 3),
        "group:AS2>AS3": (3, 0, 3),
        f"AS1>{TARGET}": (30, 30, 0),
        f"AS2>{TARGET}": (20, 20, 0),
        f"AS3>{TARGET}": (3, 0, 0),
    }
    assert [node.label for node in scene.nodes if node.probes] == [
        "30 probes in 30 ASes",
        "20 probes in 20 ASes",
    ]


def test_changes_and_questions_speak_of_the_overview():
    scene, moved = fans().overview(10), ["p47", "p48", "p49"]
    peak = changes.find_peak(scene)
    assert (peak.time.timestamp(), peak.probes) == (60, moved)
    assert [(flow.nodes[1], flow.usual, len(flow.probes)) for flow in scene.flows(60)] == [
        ("AS1", True, 30),
        ("AS2", True, 17),
        ("AS3", False, 3),
    ]
    [left] = patterns.find_departures(scene, changes.log_changes(scene), 3, 1)[:1]
    assert (left.node, left.probes) == ("AS2", moved)
    assert len(questions.probes_through(scene, "group:AS2", None)) == 20
    assert [point.node for point in questions.points_of_failure(scene, 0)] == ["AS1", "AS2"]


def test_opening_groups_comes_down_to_every_as():
    planned, opened = fans(), set()
    while groups := groups_of(scene := planned.overview(10, groups=opened)):
        assert not opened & groups.keys()
        opened |= groups.keys()
    assert len(opened) > 2
    assert sorted(node.asn for node in scene.nodes if node.probes) == list(range(10, 60))


def test_the_rest_stays_about_where_it_was_when_a_group_opens():
    planned = Planned(World(Scenario(seed=2, probes=200, targets=1, rounds=3)).history())
    closed = planned.overview(30)
    largest = max(groups_of(closed), key=lambda group: len(groups_of(closed)[group]))
    opened = planned.overview(30, groups=[largest])
    assert len(opened.nodes) > len(closed.nodes)
    assert check_same_orders(as_json(closed), as_json(opened)) > 10
    places = {node.id: (node.x, node.y) for node in closed.nodes}
    shifts = [math.dist(places[it.id], (it.x, it.y)) for it in opened.nodes if it.id in places]
    assert median(shifts) < 0.08 * closed.drawing.bounds.width


def test_probes_can_be_grouped_by_country():
    countries = {f"p{n}": "NL" if n % 5 else "BR" for n in range(48)}
    planned = fans()
    groups = groups_of(planned.overview(10, countries=countries))
    assert sorted(groups["group:BR"]) == sorted(f"p{n}" for n in range(0, 48, 5))
    assert len(groups["group:NL"]) == 38
    opened = planned.overview(10, groups=["group:BR"], countries=countries)
    assert groups_of(opened)["group:NL"] == groups["group:NL"]
    assert {"AS10", "AS15"} <= {node.id for node in opened.nodes}


def test_delay_and_loss_are_put_where_they_arise_and_carry_on():
    """Router 1.1 is slow to answer and seldom does. The link from 2.1 to 3.1 goes bad."""
    path, probes = "1.1 2.1 3.1 4.1 T", "abc"
    runs = [run(name, path, 0, rtts=[90, 2, 3, 4, 5]) for name in probes]
    runs += [run(name, path, 60, rtts=[90, 2, 43, 44, 45]) for name in probes]
    answered = np.array([1, 4, 4, 4, 4, 1, 4, 2, 2, 2] * 3, np.uint8)
    history = replace(history_of(runs), hop_sent=np.full(30, 4, np.uint8), hop_answered=answered)
    link = address("2.1"), address("3.1")
    scene = Planned(history).overview(20, suspects=frozenset(link))
    steps = [
        Transition(name, TARGET, Sample(0, "", 5, True), Sample(60, "", 45, True))
        for name in probes
    ]
    focus = focus_on(scene, "1", steps, link, link, (0, 60))
    assert focus.suspects == list(link)
    [suspect] = [edge for edge in focus.edges if edge.suspect]
    assert (suspect.edge, suspect.probes_before, suspect.probes_after) == (">".join(link), 3, 3)
    assert (
        suspect.delay_after - suspect.delay_before,
        suspect.loss_before,
        suspect.loss_after,
    ) == (40, 0, 0.5)
    assert [edge for edge in focus.edges if edge.loss_after] == [suspect]
    assert changes.series(scene, 0).losses.tolist() == [0, 0.5]
