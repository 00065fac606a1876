"""Scores inferred events against the simulator's truth. It reads only their public fields."""

from dataclasses import astuple, dataclass, replace

from server.engine.simulator import Scenario

SMALLEST = 10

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

    recall = property(lambda self: self.found / self.incidents)
    precision = property(lambda self: self.real / max(self.events, 1))
    events_an_incident = property(lambda self: self.reports / max(self.found, 1))
    cause_in_first_three = property(lambda self: self.located / max(self.found, 1))


def pairs_of(event):
    return {(transition.probe, transition.target) for transition in event.transitions}


def incident_behind(event, world):
    """The incident at the event's time that moved most of its pairs, if one moved over half."""
    pairs, slack = pairs_of(event), world.scenario.convergence
    timely = [it for it in world.incidents if event.start - slack <= it.time <= event.end]
    best = max(timely, key=lambda it: len(it.pairs & pairs), default=None)
    return best if best and 2 * len(best.pairs & pairs) > len(pairs) else None


def score(events, world):
    """Incidents count from SMALLEST pairs up; every event counts, whatever its size.

    An incident is found when one event holds at least half of its pairs.
    """
    behind = [incident_behind(event, world) for event in events]
    total = Score(events=len(events), real=sum(it is not None for it in behind))
    for incident in world.incidents:
        if len(incident.pairs) < SMALLEST:
            continue
        reports = [event for event, it in zip(events, behind, strict=True) if it is incident]
        main = max(reports, key=lambda event: len(pairs_of(event) & incident.pairs), default=None)
        if main is None or 2 * len(pairs_of(main) & incident.pairs) < len(incident.pairs):
            total += Score(incidents=1)
            continue
        right, wrong = ("DOWN", "UP") if incident.down else ("UP", "DOWN")
        located = any(cause.address in incident.addresses for cause in main.causes[:3])
        total += Score(1, 1, len(reports), located, main.kind == right, main.kind == wrong)
    return total
