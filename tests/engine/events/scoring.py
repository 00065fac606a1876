"""Scores inferred events against the simulator's truth. It reads only their public fields."""

from collections import defaultdict
from dataclasses import astuple, dataclass, replace

from server.engine.simulator import Scenario

STANDARD = Scenario(probes=120, targets=3, rounds=96, link_failures=6)
WORLDS = {
    "standard": STANDARD,
    "one address a router": replace(STANDARD, interfaces=False),
    "unequal-length balancing": replace(STANDARD, unequal=0.6, balancers=0.2),
    "no flow ids": replace(STANDARD, flows=0, per_packet=0),
    "overlapping incidents": replace(STANDARD, simultaneous=True),
    "flapping": replace(STANDARD, link_failures=1, flapping_links=2),
    "routers and targets fail": replace(
        STANDARD, link_failures=0, router_failures=4, target_outages=2
    ),
    "one-minute rounds": replace(STANDARD, period=60.0, rounds=180, link_failures=4, probes=80),
    "5% lost hops": replace(STANDARD, loss=0.05),
}
ROUGH = Scenario(
    rounds=384,
    packets=3,
    swing=15,
    spikes=0.03,
    late=0.1,
    shy=0.1,
    shy_targets=1,
    rotating_targets=1,
    unequal=0.3,
    convergence=600,
    link_failures=2,
    target_outages=1,
    flapping_links=1,
    congested_links=2,
    lossy_links=2,
    shortest=8,
)


def rough(probes, seed, **changed):
    """Faults hit a thirtieth of the pairs or more, so that larger fleets have larger incidents."""
    return replace(ROUGH, probes=probes, seed=seed, min_pairs=max(probes // 10, 1), **changed)


@dataclass(frozen=True)
class Score:
    incidents: int = 0
    found: int = 0
    reports: int = 0
    """Events that stand for one of those incidents."""
    located: int = 0
    kinds_right: int = 0
    kinds_wrong: int = 0
    events: int = 0
    real: int = 0

    def __add__(self, other):
        return Score(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))

    recall = property(lambda self: self.found / max(self.incidents, 1))
    precision = property(lambda self: self.real / max(self.events, 1))
    events_an_incident = property(lambda self: self.reports / max(self.found, 1))
    cause_in_first_three = property(lambda self: self.located / max(self.found, 1))


def kind_of(incident):
    if incident.impairment:
        return "delay" if incident.impairment.delay else "loss"
    if incident.flap:
        return "flap"
    return "outage" if type(incident.part).__name__ == "Target" else "link or router"


def pairs_of(event, world):
    usual = {it.name: it.address for it in world.network.targets}
    return {(it.probe, usual.get(it.target_name, it.target)) for it in event.transitions}


def incident_behind(event, world):
    """The incident at the event's time that moved most of its pairs, if one moved over half.

    Loss, and an outage of a target that answers only now and then, show by chance: they may be
    dated up to four rounds off.
    """
    pairs, scenario = pairs_of(event, world), world.scenario

    def is_timely(incident):
        by_chance = kind_of(incident) == "loss" or (scenario.shy_targets and not incident.flap)
        slack = 4 * scenario.period * bool(by_chance)
        return event.start - scenario.convergence - slack <= incident.time <= event.end + slack

    def fit(incident):
        gap = max(event.start - scenario.convergence - incident.time, incident.time - event.end, 0)
        return len(incident.pairs & pairs), -gap, -incident.time

    best = max(filter(is_timely, world.incidents), key=fit, default=None)
    return best if best and 2 * len(best.pairs & pairs) > len(pairs) else None


def matches(events, world, smallest=10):
    """For each incident of `smallest` pairs or more: it, its events, and the one that finds it.

    That one holds at least half of its pairs. A flap is two incidents: it begins, and it is over.
    """
    reports = defaultdict(list)
    ends = {it.part: it for it in world.incidents if it.flap}
    firsts = {it.part: it for it in world.incidents if it.flap == 1}

    def whole(incident):
        is_inner = incident.flap and incident is not ends[incident.part]
        return firsts[incident.part] if is_inner else incident

    for event in events:
        if incident := incident_behind(event, world):
            reports[whole(incident)].append(event)
    for incident in world.incidents:
        if len(incident.pairs) >= smallest and whole(incident) is incident:
            held = [(len(pairs_of(it, world) & incident.pairs), it) for it in reports[incident]]
            count, main = max(held, key=lambda it: it[0], default=(0, None))
            yield incident, reports[incident], main if 2 * count >= len(incident.pairs) else None


def score_incident(incident, reports, main):
    if main is None:
        return Score(incidents=1)
    right, wrong = ("DOWN", "UP") if incident.down else ("UP", "DOWN")
    suspects = {
        it.address.rpartition(".")[0] if kind_of(incident) == "outage" else it.address
        for it in main.causes[:3]
    }
    faulty = {
        it.rpartition(".")[0] if kind_of(incident) == "outage" else it for it in incident.addresses
    }
    return Score(
        1, 1, len(reports), bool(suspects & faulty), main.kind == right, main.kind == wrong
    )


def score(events, world, smallest=10):
    """Every event counts towards precision, whatever its size."""
    real = sum(incident_behind(event, world) is not None for event in events)
    scores = (score_incident(*it) for it in matches(events, world, smallest))
    return sum(scores, Score(events=len(events), real=real))
