from dataclasses import replace
from random import Random

import pytest
from msgspec import structs

from server.engine.simulator import World
from server.records.events import AddressGroup, GroupKind
from tests.engine.events.detecting import detect
from tests.engine.events.histories import (
    PERIOD,
    START,
    address,
    probes_of,
    rounds,
    run,
)
from tests.engine.events.scoring import WORLDS, Score, kind_of, matches, rough, score

USUAL = "a b c t"


def detour(probe, _):
    return f"a d{probe % 2} e{probe % 2} c t"


def infer(*runs, **options):
    return detect([run for some in runs for run in some], **options)


def kinds(events):
    return " ".join(event.kind for event in events)


def ends(events):
    return [next(iter(event.ends), None) for event in events]


def lanes(*choices, seed=0):
    random = Random(seed)
    return lambda *_: random.choice(choices)


def test_a_failure_names_its_hop_link_paths_and_cost():
    later = rounds([detour] * 3, start=START + 5 * PERIOD, rtt=42.0)
    [event] = infer(rounds([USUAL] * 5), later)
    assert (event.start, event.end) == (START + 4 * PERIOD + 49, START + 5 * PERIOD)
    assert (event.kind, event.effects.severity, event.effects.rtt_change) == ("DOWN", "MAJOR", 32)
    assert (event.causes[0].address, event.causes[0].score) == (address("b"), 1)
    assert event.link == (address("a"), address("b"))
    first = event.transitions[0]
    assert first.before.path.split() == [address(word) for word in f"p0 {USUAL}".split()]
    assert address("d0") in first.after.path


def test_a_failure_and_its_repair_stay_apart_one_round_apart():
    events = infer(rounds([USUAL] * 5 + [detour] + [USUAL] * 3))
    assert (kinds(events), ends(events)) == ("DOWN UP", [None, 0])
    assert [probes_of(event) for event in events] == [[*range(8)]] * 2


def test_the_more_pairs_there_are_the_fewer_rounds_it_takes():
    def needed(probes):
        return next(
            k for k in range(1, 9) if infer(rounds([USUAL] * 40 + [detour] * k, range(probes)))
        )

    assert [needed(probes) for probes in (1, 2, 6, 50)] == [3, 2, 1, 1]


def test_two_rounds_are_enough_only_for_many():
    assert infer(rounds([USUAL, detour])) == []
    assert kinds(infer(rounds([USUAL, detour], range(40)))) == "DOWN"


def test_little_history_gives_no_event_however_long_the_change_lasts():
    assert infer(rounds([USUAL] + [detour] * 60, [0])) == []


@pytest.mark.parametrize("probes", [1, 8])
def test_a_flap_is_one_event_while_it_lasts_and_its_last_switch_ends_it(probes):
    paths = [USUAL] * 40 + ["a d c t", "a d c t", USUAL, USUAL] * 5
    [flap] = infer(rounds(paths, range(probes)))
    assert (flap.effects.signals, flap.evidence.switches) == (("PATH", "FLAPPING"), 10)
    assert (flap.start < START + 40 * PERIOD, flap.end) == (True, START + 58 * PERIOD)

    events = infer(rounds(paths + [USUAL] * 13, range(probes)))
    assert (ends(events), events[1].end) == ([None, 0], flap.end)


@pytest.mark.parametrize(
    "paths",
    [
        [USUAL, USUAL, "a * c t", "* * * t", USUAL],
        ["a b c", "a b c", "a", "a b c", "a b", "a b c"],
        ["a b c"] * 4 + ["a"] * 4,
    ],
    ids=["silent hops", "trailing silence", "a target that never answers"],
)
def test_silence_is_no_change(paths):
    assert infer(rounds(paths), min_impact=1) == []


def test_a_change_behind_a_lost_reply_is_still_seen():
    [event] = infer(rounds([USUAL] * 4 + ["a * c t", "a d c t"]))
    assert probes_of(event) == [*range(8)]


def test_a_target_that_stops_answering_is_an_outage():
    down, up = infer(rounds([USUAL] * 4 + ["a b c"] + [USUAL] * 2))
    assert (down.kind, down.effects.severity, down.effects.pairs_lost) == ("DOWN", "CRITICAL", 8)
    assert (up.kind, up.effects.severity, up.effects.pairs_regained) == ("UP", "INFO", 8)
    assert down.causes[0].address == address("t")


def test_a_target_that_drops_a_fifth_of_its_replies_is_not():
    assert infer(rounds([lanes(*[USUAL] * 4, "a b c")] * 30, range(60))) == []


@pytest.mark.parametrize(
    "choices",
    [("a b c t", "a d c t"), ("a b c t", "a d e c t", "a c t"), ("a b c t", "a * * c t")],
    ids=["equal", "unequal", "silent"],
)
@pytest.mark.parametrize("count", [2, 30])
def test_balancing_is_no_change_even_in_the_first_rounds(choices, count):
    assert infer(rounds([lanes(*choices)] * count, range(40))) == []


def test_lanes_that_follow_flow_ids_are_no_change_however_long_they_hold():
    runs = [
        run(0, START + 300 * number, "a d c t" if 4 <= number % 16 < 9 else USUAL, flow=number % 16)
        for number in range(400)
    ]
    assert infer(runs) == []


def test_two_responders_in_one_hop_are_lanes():
    before = rounds([USUAL] * 12, [0], rivals="* * d * *")
    after = rounds(["a d c t"] * 6, [0], start=START + 12 * PERIOD)
    assert infer(before, after, min_impact=1) == []
    assert len(infer(before, after, min_impact=1, learns=False)) == 1


def test_the_failure_of_a_whole_balancer_is_one_event():
    paths = [lanes("a b c t", "a d c t")] * 12 + [lanes("a e c t", "a f c t")] * 12
    [event] = infer(rounds(paths, range(30)))
    assert len(event.transitions) == 30


@pytest.mark.parametrize("kind", GroupKind)
def test_a_declared_group_is_one_hop(kind):
    runs = rounds([USUAL] * 5 + ["a d c t"] * 5)
    assert len(infer(runs)) == 1
    assert infer(runs, groups=[AddressGroup("x", kind, (address("b"), address("d")))]) == []


def test_declared_aliases_join_what_looked_like_two_incidents():
    one = rounds(["a b t"] * 5 + ["a x t"], range(6))
    other = rounds(["c d u"] * 5 + ["c y u"], range(6, 12), target="u")
    assert len(infer(one, other)) == 2
    router = AddressGroup("x", GroupKind.ALIAS, (address("b"), address("d")))
    [event] = infer(one, other, groups=[router])
    assert (event.kind, len(event.transitions)) == ("DOWN", 12)


def test_slow_convergence_leaves_one_event():
    runs = [
        run(probe, START + 30 * step, USUAL if 30 * step < 600 + 15 * probe else detour(probe, 0))
        for probe in range(20)
        for step in range(50)
    ]
    [event] = infer(runs)
    assert len(event.transitions) == 20
    assert START + 570 <= event.start <= START + 630 < START + 840 <= event.end <= START + 900


def test_a_passing_route_is_part_of_the_event():
    def converging(probe, _):
        return "a x y z c t" if probe < 6 else detour(probe, 0)

    [event] = infer(rounds([USUAL] * 5 + [converging, detour, detour], range(20)))
    assert (len(event.transitions), event.causes[0].address) == (20, address("b"))


def test_unrelated_incidents_stay_apart_though_they_share_a_detour():
    one = rounds(["a b c t"] * 5 + ["a x c t"] * 2, range(8))
    other = rounds(["d e c t"] * 5 + ["d x c t"] * 2, range(8, 15))
    events = infer(one, other, rounds(["f x c t"] * 7, range(15, 20)))
    assert sorted(map(probes_of, events)) == [[*range(8)], [*range(8, 15)]]
    assert {event.causes[0].address for event in events} == {address("b"), address("e")}


def test_one_incident_towards_several_targets_is_one_event():
    [event] = infer(
        *(rounds([f"a b {it}"] * 5 + [f"a d{it} {it}"], range(2), target=it) for it in "tuv")
    )
    assert (len(event.transitions), event.kind) == (6, "DOWN")


def test_the_two_directions_of_a_link_are_one_event():
    east = rounds(["a 30.0.0.1 t"] * 5 + ["a x t"], range(6))
    west = rounds(["b 30.0.0.2 u"] * 5 + ["b y u"], range(6, 12), target="u")
    assert [len(event.transitions) for event in infer(east, west)] == [12]


def test_a_hop_that_others_still_cross_is_a_weaker_suspect():
    moved = rounds(["a b c d t"] * 5 + [lambda probe, _: f"a e{probe} t"] * 2)
    [event] = infer(moved, rounds(["f b g u"] * 7, target="u"), rounds(["h d t"] * 7, range(8, 12)))
    scores = {cause.address: (cause.score, cause.bystanders) for cause in event.causes}
    assert scores[address("c")][0] > scores[address("d")][0]
    assert [it.score for it in event.causes] == sorted(
        (it[0] for it in scores.values()), reverse=True
    )
    assert scores[address("b")][0] < 1
    assert (scores[address("b")][1], scores[address("d")][1]) == (8, 4)


def test_home_routers_with_one_address_are_not_one_router():
    runs = [
        run(probe, START + PERIOD * number, f"192.168.{number > 4:d}.1 p{probe} t")
        for probe in range(8)
        for number in range(7)
    ]
    assert infer(runs) == []


def test_neighbouring_targets_do_not_join_two_incidents():
    lost = rounds(["a b 30.0.0.1"] * 9 + ["a"] * 2, target="30.0.0.1")
    moved = rounds(["c d 30.0.0.2"] * 9 + ["c e 30.0.0.2"] * 2, range(8, 16), target="30.0.0.2")
    assert sorted(it.effects.effect for it in infer(lost, moved)) == ["NEUTRAL", "WORSE"]


def test_a_probes_own_new_address_is_no_event():
    runs = [run(0, START + PERIOD * n, f"{'g' if n < 30 else 'h'} {USUAL}") for n in range(60)]
    assert infer(runs) == []


def test_one_probe_alone_can_have_events():
    runs = [rounds([f"a {it}"] * 9 + [f"b c {it}"], [0], target=it) for it in "tuvwx"]
    assert [len(event.transitions) for event in infer(*runs)] == [5]


def test_daily_rounds_are_compared():
    runs = [
        run(probe, START + 86400 * day, USUAL if day < 5 else detour(probe, 0))
        for probe in range(8)
        for day in range(7)
    ]
    assert kinds(infer(runs)) == "DOWN"


def test_degenerate_histories_give_no_events():
    assert infer([]) == []
    assert infer([run(1, START, "")], min_impact=1) == []
    assert infer([run(1, START, ""), run(1, START + 1, ""), run(2, START, "a a a")]) == []


def test_random_paths_give_well_formed_events():
    for seed in range(40):
        random = Random(seed)
        hops = [*"abcdt", "*", "10.0.0.1"]
        paths = [" ".join(random.choices(hops, k=random.randint(0, 9))) for _ in range(4)]
        runs = [
            run(probe, START + 600 * random.randrange(9), random.choice(paths))
            for probe in range(5)
            for _ in range(8)
        ]
        for event in infer(runs, min_impact=1):
            assert event.start <= event.end
            assert len(set(event.pairs)) == len(event.pairs)
            assert all(0 < cause.score <= 1 for cause in event.causes)


def test_it_finds_the_simulators_incidents():
    total = Score()
    for seed, name in enumerate(["standard", "one address a router", "overlapping incidents"], 50):
        world = World(replace(WORLDS[name], seed=seed, probes=60, rounds=48, link_failures=3))
        total += score(detect(world.traceroutes()), world)
    assert total.incidents >= 18
    assert min(total.recall, total.precision) >= 0.85
    assert total.events_an_incident <= 1.1
    assert total.cause_in_first_three >= 0.85


def test_it_finds_faults_of_every_kind_in_a_rough_world():
    world = World(rough(6, 50))
    events = detect(world.traceroutes())
    found = {kind_of(it) for it, _, main in matches(events, world, 1) if main}
    assert found == {"link or router", "outage", "delay", "loss", "flap"}
    total = score(events, world, 1)
    assert min(total.recall, total.precision, total.cause_in_first_three) >= 0.8


def test_balancers_rarely_pass_for_events_in_a_networks_first_rounds():
    quiet = replace(WORLDS["standard"], link_failures=0, rounds=4)
    events = [detect(World(replace(quiet, seed=seed)).traceroutes()) for seed in (0, 3)]
    assert sum(map(len, events)) <= 1


def test_a_reroute_of_both_address_families_is_blamed_on_a_link_of_one():
    def over_ipv6(it):
        def six(hop):
            return "2001:db8::" + hop.replace(".", ":")

        path = " ".join(map(six, it.path.split()))
        return structs.replace(it, target=six(it.target), path=path)

    runs = rounds([USUAL] * 20 + ["a d e c t"] * 3, range(3), name="www.example.org")
    [event] = infer(runs, map(over_ipv6, runs))
    assert (len(event.transitions), event.causes[0].score) == (6, 1)
    assert event.link == (address("a"), address("b"))


def test_incidents_that_share_only_their_time_stay_apart():
    cut_off = rounds([USUAL] * 20 + ["a * *"] * 3)
    moved = rounds(["f g h u"] * 20 + ["f i j u"] * 3, range(10, 18), target="u")
    assert sorted(map(probes_of, infer(cut_off, moved))) == [[*range(8)], [*range(10, 18)]]


def test_a_few_long_traces_do_not_make_the_usual_short_ones_an_outage():
    short, long = "a b", "a b c d e f g h i j"
    events = infer(rounds([short] * 9 + [long] * 3 + [short] * 8, [0]))
    assert [it for it in events if "REACHABILITY" in it.effects.signals] == []
