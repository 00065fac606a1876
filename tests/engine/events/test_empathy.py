from random import Random

import pytest

from server.engine.events.empathy import infer_by_empathy
from server.engine.events.empathy.candidates import find_candidates
from server.engine.events.empathy.routes import routes_of
from server.engine.events.empathy.transitions import POST, PRE, find_transitions
from tests.engine.events.brute_force import events_of
from tests.engine.events.histories import address, history, probes_of, rounds, run


def addresses(words):
    return {address(word) for word in words.split()}


def infer(runs, min_impact=1, threshold=None):
    return infer_by_empathy(history(runs), min_impact=min_impact, balancer_threshold=threshold)


def test_figure_5_1_a_changed_part_includes_the_shared_hop_at_either_end():
    past = history([run(1, 0, "2 3 4 5 8 9"), run(1, 10, "2 6 7 8 9")])
    routes = routes_of(past)
    changed = find_transitions(routes, past).addresses.tolist()
    pre, post = ({routes.name(it // 2) for it in changed if it % 2 == tag} for tag in (PRE, POST))
    assert (pre, post) == (addresses("2 3 4 5 8"), addresses("2 6 7 8"))


def test_figure_5_2_pairs_that_are_only_pre_empathic_make_one_down_event():
    [event] = infer(
        [
            run(1, 0, "3 5 6 7", target="7"),
            run(1, 10, "3 5 9 6 7", target="7"),
            run(2, 2, "4 5 6 8 b", target="b"),
            run(2, 12, "4 a 8 b", target="b"),
        ]
    )
    assert (event.start, event.end, event.kind, probes_of(event)) == (2, 10, "DOWN", [1, 2])
    assert {cause.address for cause in event.causes} == addresses("5 6")


def test_figure_5_3_contained_candidates_are_sieved_out():
    runs = [
        *(run("a", 3, "1"), run("a", 6, "2")),
        *(run("b", 1, "1"), run("b", 5, "2 3")),
        *(run("c", 2, "1"), run("c", 4, "3")),
    ]
    past = history(runs)
    routes = routes_of(past)
    candidates = {
        (it.start, it.end, "".join("abc"[pair] for pair in sorted(it.scope)), routes.name(a // 2))
        for it in find_candidates(find_transitions(routes, past), past, 2)
        for a in it.addresses
    }
    assert candidates == {
        (3, 4, "abc", address("1")),
        (3, 5, "ab", address("2")),
        (2, 4, "bc", address("3")),
    }
    [event] = infer(runs)
    assert (event.start, event.end, event.kind, len(event.transitions)) == (3, 4, "DOWN", 3)
    assert [cause.address for cause in event.causes] == [address("1")]


def test_min_impact_means_at_least():
    runs = rounds(["a b t", "a c t"], range(5))
    assert [len(infer(runs, least)) for least in (5, 6)] == [1, 0]


def test_silent_hops_are_left_out():
    assert infer(rounds(["a * b t", "a b t", "* a b * * t"])) == []


def test_a_private_address_belongs_to_its_probe():
    runs = [
        run(probe, time, f"192.168.1.1 {hop}{probe}")
        for probe in range(6)
        for time, hop in enumerate("ab")
    ]
    assert [len(event.transitions) for event in infer(runs)] == [1] * 6


def test_a_router_that_keeps_changing_its_next_hop_is_folded():
    runs = rounds([lambda probe, number: f"a {'bc'[(probe + number) % 2]} t"] * 6)
    assert infer(runs, 5) != []
    assert infer(runs, 5, threshold=0.2) == []


@pytest.mark.parametrize("threshold", [None, 0.2, 0.6])
def test_it_agrees_with_brute_force_on_random_histories(threshold):
    compared = 0
    for seed in range(60):
        random = Random(seed)
        hops = [*"abcde", "*", "10.0.0.1"]
        paths = [" ".join(random.choices(hops, k=random.randint(0, 5))) for _ in range(5)]
        runs = [
            run(probe, time, random.choice(paths), target=target)
            for probe in range(random.randint(1, 6))
            for target in "tu"
            for time in random.sample(range(25), random.randint(1, 5))
        ]
        least = random.randint(1, 3)
        found = [
            (
                event.start,
                event.end,
                frozenset(transition.pair for transition in event.transitions),
                frozenset(cause.address for cause in event.causes),
                event.kind,
            )
            for event in infer(runs, least, threshold)
        ]
        assert set(found) == events_of(runs, least, threshold), seed
        assert len(found) == len(set(found))
        compared += len(found)
    assert compared > 100


def test_no_traceroutes_give_no_events():
    assert infer([], threshold=0.2) == []
