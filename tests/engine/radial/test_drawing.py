import copy
import math
import struct
from base64 import urlsafe_b64encode
from zlib import crc32

import pytest

from server.engine.paths.history import History
from server.engine.radial.drawing import Projection
from server.engine.radial.memory import read_handle
from server.engine.simulator import Scenario, World
from server.errors import BadInputError
from tests.engine.radial.checker import check_drawing, check_routes, check_same_orders, measure
from tests.engine.radial.samples import Planned, as_json, history_of, plain, run, tangle, tree


@pytest.mark.parametrize("seed", range(14))
def test_every_promise_holds_on_tangles(seed):
    planned = Planned(tangle(seed))
    scenes = [planned.scene(asns) for asns in planned.expansions(seed)]
    layouts = list(map(as_json, scenes))
    for scene, layout in zip(scenes, layouts, strict=True):
        check_drawing(layout)
        check_routes(layout, plain(scene.routes(1000)))
    check_same_orders(*layouts)
    flat = planned.scene(planned.expansions(seed)[seed % 3], Projection.LEFT_TO_RIGHT)
    check_drawing(as_json(flat), is_round=False)


@pytest.mark.parametrize("diamonds", [False, True])
@pytest.mark.parametrize("seed", range(7))
def test_a_tree_has_no_crossing_in_any_expansion(seed, diamonds):
    planned = Planned(tree(seed, diamonds=diamonds))
    for asns in planned.expansions(seed):
        layout = as_json(planned.scene(asns))
        check_drawing(layout)
        assert layout["crossings"] == 0
    assert planned.scene(None, Projection.LEFT_TO_RIGHT).drawing.quality.crossings == 0


@pytest.mark.parametrize(
    "path",
    ["", "T", "* T", "1.1 1.2 1.1 1.2 1.1", "1.1 2.1 1.2 T", "1.1 * 1.1 T", "long"],
)
def test_odd_routes_of_one_probe_are_drawn(path):
    path = path.replace("long", " ".join(f"{n % 9}.{n}" for n in range(250)))
    planned = Planned(history_of([run("p", path)], {"p": 1}))
    for asns in planned.expansions(0):
        check_drawing(as_json(planned.scene(asns)))


def test_the_drawing_depends_on_the_set_of_clusters_alone():
    first, second = Planned(tangle(5)), Planned(tangle(5))
    second.scene([])
    assert as_json(first.scene(first.asns[:3])) == as_json(second.scene(first.asns[2::-1]))


def test_a_ring_grows_only_as_far_as_its_nodes_need():
    def first_ring(probes):
        runs = [run(f"p{n}", f"0.{n} T") for n in range(probes)]
        ring = [node for node in Planned(history_of(runs)).scene().nodes if node.layer == 1]
        return math.hypot(ring[0].x, ring[0].y), sum(2 * node.radius for node in ring)

    assert first_ring(2)[0] == pytest.approx(first_ring(5)[0], abs=0.1)
    radius, filled = first_ring(200)
    assert 0.45 < filled / (math.tau * radius) < 1


def test_a_deep_as_moves_only_what_lies_behind_it():
    deep = " ".join(f"1.{n}" for n in range(12))
    planned = Planned(
        history_of([run("a", f"2.1 {deep} T"), run("b", "4.1 3.1 T")], {"a": 2, "b": 4})
    )
    rings = {node.id: node.layer for node in planned.scene([1]).nodes}
    assert (rings["AS3"], rings["AS4"], rings["AS2"]) == (1, 2, 13)


def test_the_last_hops_towards_a_silent_target_lie_next_to_it():
    runs = [run(f"p{n}", f"1.{n} 2.1 3.1 4.1 5.1") for n in range(3)]
    runs += [run(f"q{n}", f"6.{n} 7.1 8.1") for n in range(3)]
    rings = {node.id: node.layer for node in Planned(history_of(runs)).scene([]).nodes}
    assert rings["AS5"] == rings["AS8"] == 1


def test_routes_head_for_the_centre_and_the_quality_says_how_well():
    world = World(Scenario(seed=5, probes=60, targets=1, rounds=6, link_failures=2))
    planned = Planned(world.history())
    for scene in (planned.scene([]), planned.scene(), planned.overview(30)):
        quality = scene.drawing.quality
        figures = quality.spacing, quality.ink, quality.median_detour, quality.high_detour
        ways = [scene.ids(path) for path in scene.drawing.lines.paths]
        assert figures == pytest.approx(measure(as_json(scene), ways), abs=0.011)
        assert quality.median_detour < 1.5


def test_a_handle_of_the_release_is_still_followed():
    planned = Planned(
        history_of([run(name, f"{asn}.1 T") for name, asn in zip("abc", (1, 2, 3), strict=True)])
    )
    for order in (["AS2", "AS3", "AS1"], ["AS3", "AS1", "AS2"]):
        body = struct.pack("<4I", *(crc32(name.encode()) + 1 for name in order), 0)
        handle = urlsafe_b64encode(body + crc32(body, 1).to_bytes(4)).decode().rstrip("=")
        scene = Planned(planned.runs.history, previous=read_handle(handle)).scene([])
        assert [it.id for it in sorted(scene.clusters, key=lambda it: it.start_angle)] == order


def test_what_remains_keeps_its_order_when_the_window_slides():
    world = World(Scenario(seed=3, probes=60, targets=1, rounds=12, link_failures=3))
    records, whole = list(world.traceroutes()), world.history()
    asns = dict(zip(whole.paths.addresses, whole.address_asns.tolist(), strict=True))

    def window(start, end, previous=None):
        chosen = records[len(records) * start // 12 : len(records) * end // 12]
        return Planned(History.from_records(chosen, asns=asns), previous=previous)

    old = window(0, 8)
    kept, fresh = window(4, 12, read_handle(old.plan.handle())), window(4, 12)
    for expanded in ([], None):
        layout = as_json(kept.scene(expanded))
        check_drawing(layout)
        assert check_same_orders(as_json(old.scene(expanded)), layout) > 10
    with pytest.raises(AssertionError):
        check_same_orders(as_json(old.scene()), as_json(fresh.scene()))


@pytest.mark.parametrize("handle", ["", "x", "é", "AAAAAAAAAAA"])
def test_a_made_up_handle_is_refused(handle):
    with pytest.raises(BadInputError, match="previous"):
        read_handle(handle)


def test_the_checker_notices_faults():
    layout = as_json(Planned(tree(1, diamonds=False)).scene())
    faults = [
        lambda bad: bad["nodes"][3].update(radius=60),
        lambda bad: bad["clusters"][0].update(outline=bad["clusters"][1]["outline"]),
        lambda bad: bad["edges"][-1]["points"].insert(1, [0, 0]),
        lambda bad: bad.update(crossings=1),
    ]
    for fault in faults:
        fault(bad := copy.deepcopy(layout))
        with pytest.raises(AssertionError):
            check_drawing(bad)
