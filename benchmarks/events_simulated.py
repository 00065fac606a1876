"""Detection against the simulator's truth: what is found, how much is real, and how soon."""

from collections import defaultdict
from dataclasses import replace
from statistics import median

from benchmarks.support import table
from server.engine.events.empathy import infer_by_empathy
from server.engine.simulator import World
from server.services.events.tracking import events_of, track_afresh
from tests.engine.events.detecting import as_stored, detect, method
from tests.engine.events.scoring import (
    WORLDS,
    Score,
    kind_of,
    matches,
    rough,
    score,
    score_incident,
)

FIRST_SEED = 2000
"""The method was tuned on seeds below 100."""
FLEETS = {1: 12, 2: 8, 6: 6, 40: 3, 500: 1}
"""The number of worlds for each number of probes."""
KINDS = ("link or router", "outage", "delay", "loss", "flap")
_MOST_ROUNDS = 8


def _figures(total: Score) -> tuple[str, ...]:
    return (
        f"{total.precision:.0%}",
        f"{total.events_an_incident:.2f}",
        f"{total.cause_in_first_three:.0%}",
    )


def _fleet(probes: int, worlds: int) -> tuple[object, ...]:
    total, kinds = Score(), defaultdict(Score)
    for seed in range(worlds):
        world = World(rough(probes, FIRST_SEED + seed))
        events = detect(world.traceroutes())
        total += score(events, world, 1)
        for match in matches(events, world, 1):
            kinds[kind_of(match[0])] += score_incident(*match)
    return (
        probes,
        *(f"{kinds[it].found} of {kinds[it].incidents}" for it in KINDS),
        *_figures(total),
    )


def _rounds_to_detect(probes: int, worlds: int) -> tuple[object, ...]:
    rounds, chosen = defaultdict(list), method()
    for seed in range(worlds):
        faults = {"link_failures": 1, "congested_links": 1, "lossy_links": 1, "flapping_links": 0}
        world = World(rough(probes, FIRST_SEED + seed, rounds=120, convergence=120, **faults))
        stored, work = as_stored(world.traceroutes())
        for incident in (it for it in world.incidents if it.down):
            for count in range(1, _MOST_ROUNDS + 2):
                for it in work:
                    it.until = (
                        incident.time + world.scenario.convergence + count * world.scenario.period
                    )
                events = events_of([track_afresh(stored, work, chosen)], chosen)
                if any(it is incident and reports for it, reports, _ in matches(events, world, 1)):
                    break
            rounds[kind_of(incident)].append(count)
    return probes, *(f"{median(rounds[it]):g}" for it in KINDS[:4])


def _plain_worlds(times: int) -> list[tuple[object, ...]]:
    rows, seed = [], FIRST_SEED
    for name, scenario in WORLDS.items():
        totals = defaultdict(Score)
        for number in range((4 if name == "standard" else 2) * times):
            world = World(replace(scenario, seed=(seed := seed + 1)))
            totals["REFINED"] += score(detect(world.traceroutes()), world)
            if name == "standard" and number < times:
                totals["EMPATHY"] += score(infer_by_empathy(world.history()), world)
        rows += [
            (name, label, f"{it.found} of {it.incidents}", *_figures(it))
            for label, it in totals.items()
        ]
    return rows


def report(times: int) -> str:
    figures = ("Events real", "Events an incident", "An end in the first 3 causes")
    kinds = [kind.capitalize() for kind in KINDS]
    goal = ("Goal", *["95%"] * len(KINDS), "97%", "1.1", "90%")
    fleets = [goal, *(_fleet(probes, worlds * times) for probes, worlds in FLEETS.items())]
    delays = [_rounds_to_detect(probes, min(worlds, 5)) for probes, worlds in FLEETS.items()]
    return (
        "### On the simulator\n\nEach world has its own seed and topology, none used in tuning. A "
        "rough world is four days of 15-minute rounds to three names, with spikes, a daily swing, "
        "routers that answer late or 60% of the time, a target that answers 75% of the time, a "
        "name with rotating addresses, and up to ten minutes of convergence. An onset and its "
        "recovery are two incidents. One is found when an event of its time holds half of its "
        "pairs; an event is real when one incident of its time moved most of its pairs. A flap "
        "stays one or two rounds on each side. All fleets have the default settings.\n\n"
        + table(("Probes", *kinds, *figures), fleets)
        + "\nThe median number of rounds from the end of convergence until an onset has an event. "
        f"{_MOST_ROUNDS + 1} stands for more than {_MOST_ROUNDS}. The goal is 3, and 1 for fifty "
        "pairs.\n\n"
        + table(("Probes", *kinds[:4]), delays)
        + "\nPlain worlds have 120 probes, 3 targets, 96 rounds, balancers on 12% of routers, 5% "
        "silent routers, 1% lost hops and up to 2 minutes of convergence. Incidents count from 10 "
        "pairs, and events of any size count. EMPATHY, the published algorithm, keeps its default "
        "of 5 pairs.\n\n" + table(("World", "Method", "Found", *figures), _plain_worlds(times))
    )
