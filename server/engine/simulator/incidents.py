"""What breaks and when, and the truth against which inference is scored."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from random import Random

from server.engine.simulator.network import Link, Network, Router, Target
from server.engine.simulator.routing import Broken, Part, Routing
from server.engine.simulator.scenario import Scenario

Pair = tuple[str, str]
"""A probe's id and a target's address."""

_FLAPS = 4


@dataclass(frozen=True)
class Impairment:
    delay: float = 0.0
    loss: float = 0.0


@dataclass(frozen=True)
class Incident:
    """One failure or one repair."""

    time: float
    part: Part
    down: bool
    pairs: frozenset[Pair]
    """Those whose route it changed, or that crossed the impaired link."""
    impairment: "Impairment | None" = None
    """Set when the link kept its routes, and only grew slow or lossy."""
    flap: int = 0
    """Its number among the switches of a flapping link, from 1."""

    @property
    def addresses(self) -> set[str]:
        """Those of the failed router or target, or of both ends of the failed link."""
        if isinstance(self.part, Target):
            return {self.part.address}
        routers = self.part.ends if isinstance(self.part, Link) else (self.part,)
        return {address for router in routers for address in router.aliases}


def plan_incidents(scenario: Scenario, network: Network, routing: Routing) -> list[Incident]:
    """Failures and their repairs in time order, spread evenly after a quiet start."""
    changes = sorted(_schedule(scenario, _users(network, routing)), key=lambda change: change[0])
    incidents = []
    broken: Broken = frozenset()
    impaired: Broken = frozenset()
    for time, part, impairment, flap in changes:
        if impairment:
            impaired ^= {part}
            pairs = frozenset(
                (source.probe.id, target.address)
                for source in network.sources
                for target in network.targets
                if part in routing.route(source.router, target, broken)
            )
            incidents.append(Incident(time, part, part in impaired, pairs, impairment))
            continue
        before, broken = broken, broken ^ {part}
        pairs = frozenset(
            (source.probe.id, target.address)
            for source in network.sources
            for target in network.targets
            if routing.route(source.router, target, before)
            != routing.route(source.router, target, broken)
        )
        incidents.append(Incident(time, part, part in broken, pairs, flap=flap))
    return incidents


def _users(network: Network, routing: Routing) -> dict[Part, set[Pair]]:
    """Who crosses each link, backbone router and target while nothing is broken."""
    users: dict[Part, set[Pair]] = defaultdict(set)
    for source in network.sources:
        for target in network.targets:
            for part in routing.route(source.router, target, frozenset()):
                ends = part.ends if isinstance(part, Link) else ()
                for used in (part, *(end for end in ends if end.system.customers)):
                    users[used].add((source.probe.id, target.address))
    return users


def _schedule(
    scenario: Scenario, users: dict[Part, set[Pair]]
) -> Iterator[tuple[float, Part, Impairment | None, int]]:
    """The moments at which a part breaks or mends."""
    random = Random(f"incidents {scenario.seed}")
    faults: list[tuple[type[Part], int, Impairment | None]] = [
        *[(Link, 1, None)] * scenario.link_failures,
        *[(Router, 1, None)] * scenario.router_failures,
        *[(Target, 1, None)] * scenario.target_outages,
        *[(Link, _FLAPS, None)] * scenario.flapping_links,
        *(
            (Link, 1, Impairment(delay=random.uniform(30, 150)))
            for _ in range(scenario.congested_links)
        ),
        *(
            (Link, 1, Impairment(loss=random.uniform(0.25, 0.6)))
            for _ in range(scenario.lossy_links)
        ),
    ]
    random.shuffle(faults)
    unused = [part for part, pairs in users.items() if len(pairs) >= scenario.min_pairs]
    random.shuffle(unused)
    turns = sum(2 if repeats > 1 else 1 for _, repeats, _ in faults)
    turn = 0.9 * (scenario.end - scenario.start) / max(turns, 1)
    begin = scenario.start + 0.07 * (scenario.end - scenario.start)
    for kind, repeats, impairment in faults:
        parts = [part for part in unused if isinstance(part, kind)][:1]
        if parts and scenario.simultaneous and kind is Link:
            apart = (it for it in unused if users[it].isdisjoint(users[parts[0]]))
            parts += [part for part in apart if isinstance(part, Link)][:1]
        start = begin + random.uniform(0, 0.25 * turn)
        for part in parts:
            unused.remove(part)
            longest = 2 * scenario.period if repeats > 1 else max(0.6 * turn, scenario.period)
            time = start
            shortest = scenario.period * (1 if repeats > 1 else scenario.shortest)
            for number in range(1, 2 * repeats + 1):
                yield time, part, impairment, number if repeats > 1 else 0
                time += random.uniform(shortest, max(longest, shortest))
        begin += turn * (2 if repeats > 1 else 1)
