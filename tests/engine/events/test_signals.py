"""Delay, loss and reachability of single pairs and of names, and what must not pass for them."""

import math
from random import Random

import pytest
from msgspec.structs import asdict

from server.formats.traceroutes.replies import Reply, pack_hop, pack_path
from server.records import Traceroute
from tests.engine.events.detecting import detect
from tests.engine.events.histories import PERIOD, START, address

FAULT = range(40, 52)


def traces(*, extra=None, loss=None, words=None, name=None, probes=1, count=70, seed=0):
    """Three packets a hop, 5 ms apart. `extra` and `loss` are functions of round and hop."""
    random, runs = Random(seed), []
    for probe in range(probes):
        for number in range(count):
            route = words(number) if words else "a b c d t"
            hops = {}
            for ttl, word in enumerate(f"p{probe} {route}".split() if route else (), 1):
                rtt = 5 * ttl + random.expovariate(2) + (extra(number, word) if extra else 0)
                answers = sum(random.random() >= (loss(number, word) if loss else 0) for _ in "123")
                hops[ttl] = pack_hop([Reply(address=address(word), rtt=rtt)] * answers, 3 - answers)
            target = address(route.split()[-1]) if route else None
            fields = asdict(pack_path(hops, target))
            runs.append(
                Traceroute(str(probe), target, START + PERIOD * number, target_name=name, **fields)
            )
    return runs


def from_hop(words, size):
    return lambda number, word: size if number in FAULT and word in words else 0


def outline(events):
    return [(*it.effects.signals, it.effects.effect, it.ends) for it in events]


def test_delay_is_found_where_it_begins_and_linked_to_its_recovery():
    onset, recovery = events = detect(traces(extra=from_hop("cdt", 90)))
    assert outline(events) == [("DELAY", "WORSE", []), ("DELAY", "BETTER", [0])]
    assert (onset.end, recovery.end) == (START + PERIOD * FAULT.start, START + PERIOD * FAULT.stop)
    assert onset.link == (address("b"), address("c"))
    assert onset.effects.rtt_change == pytest.approx(90, abs=2)


@pytest.mark.parametrize("seed", range(3))
def test_loss_is_found_where_it_begins_and_linked_to_its_recovery(seed):
    onset, _ = events = detect(traces(loss=from_hop("cdt", 0.4), probes=3, seed=seed))
    assert outline(events) == [("LOSS", "WORSE", []), ("LOSS", "BETTER", [0])]
    assert address("c") in [it.address for it in onset.causes[:2]]
    assert onset.effects.loss_before == 0
    assert onset.effects.loss_after == pytest.approx(0.4, abs=0.2)


def test_a_reroute_that_costs_time_is_one_event_with_both_signals():
    runs = traces(
        words=lambda n: "a x y d t" if n in FAULT else "a b c d t", extra=from_hop("ydt", 60)
    )
    assert outline(detect(runs)) == [
        ("PATH", "DELAY", "WORSE", []),
        ("PATH", "DELAY", "BETTER", [0]),
    ]


def test_an_outage_does_not_end_because_it_has_lasted():
    runs = traces(loss=lambda n, word: n >= 40 and word in "cdt", count=900)
    assert outline(detect(runs)) == [("REACHABILITY", "WORSE", [])]


def test_an_incident_is_not_over_while_half_of_its_pairs_are_still_down():
    def down_until(last):
        return traces(loss=lambda n, word: 40 <= n < last and word in "cdt", probes=6)

    mixed = [it for it in down_until(50) if it.probe < "3"] + [
        it for it in down_until(99) if it.probe >= "3"
    ]
    assert [it.ends for it in detect(mixed)] == [[], []]


def test_one_recovery_ends_both_steps_of_a_rise():
    runs = traces(
        extra=lambda n, word: (word == "t") * (60 * (40 <= n < 90) + 150 * (65 <= n < 90)), count=99
    )
    assert [sorted(it.ends) for it in detect(runs)] == [[], [], [0, 1]]


@pytest.mark.parametrize(
    "options",
    [
        {"extra": from_hop("c", 200)},
        {"loss": from_hop("c", 0.7)},
        {"loss": lambda n, word: word == "c" and n != 40},
        {"loss": lambda n, word: 0.4 * (word == "t")},
        {"loss": lambda n, word: word == "t" and Random(n).random() < 0.67},
        {"loss": lambda n, word: word == "t" or (word in "bcd" and n in (30, 45))},
        {"extra": lambda n, word: 300 * (n % 17 == 16)},
        {"extra": lambda n, word: 20 * (1 + math.sin(n * math.tau / 96)), "count": 300},
    ],
    ids=[
        "a router that answers late",
        "a router that answers rarely",
        "a hop that answers once",
        "a target that limits its replies",
        "a target that answers now and then",
        "a trace cut short",
        "spikes",
        "the swing of a day",
    ],
)
def test_no_event(options):
    assert detect(traces(**options)) == []


def rotating(number):
    site = Random(number).randrange(12)
    return f"a b r{site} t{site}"


def test_a_name_that_rotates_among_its_addresses_is_one_quiet_pair():
    assert detect(traces(words=rotating, name="cdn.example", count=300)) == []


def test_a_name_that_moves_to_a_farther_site_is_slower():
    runs = traces(
        words=lambda n: f"a b far{n % 3} u{n % 3}" if n >= 40 else rotating(n),
        extra=lambda n, word: 100 * (word[0] in "fu"),
        name="cdn.example",
    )
    [event] = detect(runs)
    assert ("DELAY" in event.effects.signals, event.effects.effect) == (True, "WORSE")
    assert [it.target_name for it in event.transitions] == ["cdn.example"]


@pytest.mark.parametrize(
    "options",
    [
        {"words": rotating, "loss": lambda n, word: n in FAULT and word[0] in "rt"},
        {"words": lambda n: "" if n in FAULT else rotating(n)},
    ],
    ids=["no address answers", "lookups fail"],
)
def test_a_name_is_lost_and_regained(options):
    events = detect(traces(**options, name="cdn.example"))
    assert outline(events) == [("REACHABILITY", "WORSE", []), ("REACHABILITY", "BETTER", [0])]
