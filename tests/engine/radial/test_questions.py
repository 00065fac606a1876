import pytest

from server.engine.radial import patterns, questions
from server.engine.radial.changes import log_changes
from tests.engine.radial.samples import Planned, history_of, run


def scene_of(paths, asns=None):
    """`paths` gives each probe's paths, a minute apart."""
    runs = [run(p, path, 60 * n) for p, own in paths.items() for n, path in enumerate(own)]
    return Planned(history_of(runs)).scene(asns)


def test_who_passes_a_node_now_and_ever():
    scene = scene_of({"a": ["1.1 T", "2.1 T"], "b": ["1.2 T", "1.2"]}, [])
    assert questions.probes_through(scene, "AS1", 60) == ["b"]
    assert questions.probes_through(scene, "AS1", None) == ["a", "b"]
    assert questions.probes_through(scene, "20.1.0.1", None) == ["a"]
    assert questions.reachability(scene, 60) == questions.Reachability(2, ["a"], ["b"], 2, 2)


def test_a_node_with_a_known_way_round_ranks_below_one_without():
    scene = scene_of(
        {probe: ["2.1 T", "1.1 T"] for probe in "abc"}
        | {"d": ["3.1 4.1 T"] * 2, "e": ["* 4.1 T", "3.1 4.1 T"], "f": ["5.1", "4.1 T"]},
        [],
    )
    ranked = [(p.node, p.dependent_probes, p.share) for p in questions.points_of_failure(scene, 60)]
    assert ranked == [("AS4", ["d", "e", "f"], 0.5), ("AS3", ["d", "e"], 1 / 3), ("AS1", [], 0.5)]


def test_a_balancer_alternates_and_a_reroute_does_not():
    scene = scene_of(
        {
            "a": ["1.1 1.2 1.4 T", "1.1 1.3 1.4 T"] * 3,
            "b": ["2.1 2.2 T"] * 2 + ["2.1 2.3 T"] * 2 + ["2.1 2.2 T"] * 2,
            "c": ["3.1 3.2 T", "3.1 * T"] * 3,
        },
        [],
    )
    expected = patterns.Balancer("20.1.0.1", "AS1", ["20.1.0.2", "20.1.0.3"], ["a"])
    assert patterns.find_balancers(scene) == [expected]


def test_two_responders_at_one_hop_show_a_balancer_before_it():
    scene = Planned(history_of([run("a", "1.1 1.2 1.4 T", rivals="* 1.3 1.5 *")])).scene()
    [found] = patterns.find_balancers(scene)
    assert (found.router, found.next_hops) == ("20.1.0.1", ["20.1.0.2", "20.1.0.3"])


def test_cycles_between_ases():
    paths = {"a": ["1.1 2.1 T"], "b": ["2.2 1.2 T"], "c": ["3.1 4.1 * 3.2 T"], "d": ["5.1 * 5.2"]}
    found = patterns.find_as_cycles(scene_of(paths))
    assert found == [patterns.AsCycle([1, 2], []), patterns.AsCycle([3, 4], ["c"])]


def test_probes_that_leave_together_are_found_and_balanced_ones_are_not():
    moving = {
        probe: ["1.1 T"] * n + ["2.1 T"] * (8 - n)
        for probe, n in zip("abcd", (2, 2, 3, 7), strict=True)
    }
    scene = scene_of(moving | {probe: ["3.1 T", "3.2 T"] * 4 for probe in "xyz"})
    [found] = patterns.find_departures(scene, log_changes(scene), 3, 90)
    assert (found.node, found.probes) == ("20.1.0.1", ["a", "b", "c"])
    assert (found.start.timestamp(), found.end.timestamp()) == (120, 180)


@pytest.mark.parametrize(
    ("other", "expected"),
    [
        ("1.2 2.1 2.2 T", (True, "20.2.0.1", None)),
        ("1.2 2.1 * T", (True, "20.2.0.1", None)),
        ("1.2 2.1 2.3 T", (False, "20.2.0.1", "20.2.0.1")),
        ("1.2 2.1 2.2", (False, "20.2.0.1", "20.2.0.2")),
        ("3.1 T", (False, None, None)),
    ],
)
def test_whether_two_probes_are_treated_alike(other, expected):
    found = questions.compare_probes(scene_of({"a": ["1.1 2.1 2.2 T"], "b": [other]}), "a", "b", 0)
    assert (found.alike, found.meet_at, found.part_at) == expected


@pytest.mark.parametrize(
    ("before", "after", "shift"),
    [(5, 14, "SAME"), (200, 235, "SAME"), (50, 60, "SAME"), (50, 61, "SLOWER"), (80, 50, "FASTER")],
)
def test_an_rtt_change_is_flagged_only_above_both_thresholds(before, after, shift):
    runs = [run("a", "1.1 T", 0, rtts=[1, before]), run("a", "2.1 3.1 T", 60, rtts=[1, 2, after])]
    found = questions.compare_routes(Planned(history_of(runs)).scene([]), "a", 30, 90)
    assert (found.rtt_shift.name, found.rtt_change) == (shift, after - before)
    assert (found.asns_removed, found.asns_added, found.hop_count_change) == ([1], [2, 3], 1)
    assert found.hops_removed == ["20.1.0.1"]
