"""BGP between systems (Gao and Rexford's policies), and hot-potato routing inside each."""

import heapq
from collections.abc import Callable
from itertools import count

from server.engine.simulator.network import Link, Network, Router, System, Target

Part = Link | Router | Target
"""Something that can fail."""
Route = tuple[Link | Target, ...]
"""The links crossed and then, if it answers, the target."""
Broken = frozenset[Part]


class Routing:
    """Answers which way packets go while some parts are broken."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._tables: dict[tuple[Target, Broken], dict[Router, Link]] = {}

    def route(self, router: Router, target: Target, broken: Broken) -> Route:
        """Where no route is left, packets follow the usual one as far as the fault."""
        table = self._table(target, broken)
        if router not in table:
            table = self._table(target, frozenset())
        links: list[Link] = []
        while router is not target.router:
            link = table.get(router)
            if link is None or not _works(link, broken):
                return tuple(links)
            links.append(link)
            router = link.beyond(router)
        return tuple(links) if target in broken else (*links, target)

    def _table(self, target: Target, broken: Broken) -> dict[Router, Link]:
        if (target, broken) not in self._tables:
            table = _towards({target.router: None}, broken)
            for system, neighbour in _next_systems(self._network, target, broken).items():
                exits: dict[Router, Link | None] = {
                    router: link
                    for router in system.routers
                    for link in router.links
                    if link.beyond(router).system is neighbour and _works(link, broken)
                }
                table |= _towards(exits, broken)
            self._tables[target, broken] = table
        return self._tables[target, broken]


def _works(link: Link, broken: Broken) -> bool:
    return link not in broken and broken.isdisjoint(link.ends)


def _next_systems(network: Network, target: Target, broken: Broken) -> dict[System, System]:
    """Routes from customers beat those from peers, then providers; then the shortest wins."""
    joined = {
        frozenset(end.system for end in link.ends) for link in network.links if _works(link, broken)
    }
    length = {target.router.system: 0}
    chosen: dict[System, System] = {}

    def announce(hearers: Callable[[System], list[System]], *, onwards: bool) -> None:
        speakers = dict(length)
        while speakers:
            speaker = min(speakers, key=lambda it: (speakers[it], it.asn * 7919 % 101))
            del speakers[speaker]
            for hearer in hearers(speaker):
                if hearer not in length and frozenset((speaker, hearer)) in joined:
                    length[hearer], chosen[hearer] = length[speaker] + 1, speaker
                    if onwards and hearers(hearer):
                        speakers[hearer] = length[hearer]

    announce(lambda system: system.providers, onwards=True)
    announce(lambda system: system.peers, onwards=False)
    announce(lambda system: system.customers, onwards=True)
    return chosen


def _towards(exits: dict[Router, Link | None], broken: Broken) -> dict[Router, Link]:
    """Each router's first link on the shortest way to an exit of its own system."""
    order = count()
    queue = [(0.0, next(order), router, link) for router, link in exits.items()]
    settled: dict[Router, Link | None] = {}
    while queue:
        distance, _, router, way = heapq.heappop(queue)
        if router in settled:
            continue
        settled[router] = way
        for link in router.links:
            other = link.beyond(router)
            if other.system is router.system and other not in settled and _works(link, broken):
                heapq.heappush(queue, (distance + link.delay + 1, next(order), other, link))
    return {router: link for router, link in settled.items() if link is not None}
