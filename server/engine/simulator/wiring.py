"""Makes systems, routers and links, and gives them addresses."""

from collections.abc import Sequence
from ipaddress import IPv4Address
from itertools import product
from random import Random

from server.engine.simulator.network import Lane, Link, Network, Router, System
from server.engine.simulator.places import City, delay, network_name
from server.engine.simulator.scenario import Scenario
from server.records import SILENT_HOP

# 198.18.0.0/15 is set aside for benchmarks, so no real network is ever blamed.
_FIRST_ADDRESS = int(IPv4Address("198.18.0.0"))
_BLOCKS = 512
_FIRST_ASN = 64600


class Wiring:
    def __init__(self, scenario: Scenario, random: Random) -> None:
        self.scenario = scenario
        self.random = random
        self.network = Network()
        self._blocks = 0
        self._next_address: dict[System, int] = {}

    def system(self, trade: str) -> System:
        number = len(self.network.systems)
        system = System(_FIRST_ASN + number, network_name(number, trade))
        self.network.systems.append(system)
        return system

    def subnet(self, system: System) -> tuple[str, str]:
        """The two hosts of the system's next free /30."""
        first = self._next_address.get(system, 0)
        if first % 256 == 0:
            if self._blocks == _BLOCKS:
                raise ValueError("the scenario needs more addresses than 198.18.0.0/15 holds")
            first = _FIRST_ADDRESS + 256 * self._blocks
            self._blocks += 1
            system.prefixes.append(f"{IPv4Address(first)}/24")
        self._next_address[system] = first + 4
        return str(IPv4Address(first + 1)), str(IPv4Address(first + 2))

    def router(self, system: System, city: City) -> Router:
        chance, scenario = self.random.random, self.scenario
        lengths: tuple[int, ...] = (1,)
        if chance() < scenario.balancers:
            # Parallel links show only where each has an address of its own.
            length = self.random.choice((1, 1, 2)) if scenario.interfaces else 2
            lengths = (length,) * self.random.choice((2, 2, 3))
            if chance() < scenario.unequal:
                lengths = (*lengths[1:], length + 1)
        address = self.subnet(system)[0]
        silent, per_packet = chance() < scenario.silent, chance() < scenario.per_packet
        router = Router(system, city, address, silent, lengths, per_packet, aliases={address})
        system.routers.append(router)
        return router

    def link(self, one: Router, other: Router) -> None:
        if any(link.beyond(one) is other for link in one.links):
            return
        near, far = self.subnet(one.system)
        if one.system is not other.system:
            far = self.subnet(other.system)[1] if self.random.random() < 0.7 else far
        lanes = {one: self._lanes(one, other, far), other: self._lanes(other, one, near)}
        link = Link((one, other), delay(one.city, other.city), lanes)
        for links in (one.links, other.links, self.network.links):
            links.append(link)

    def _lanes(self, sender: Router, receiver: Router, interface: str) -> tuple[Lane, ...]:
        lanes = []
        for length in sender.lane_lengths:
            address = interface if self.scenario.interfaces else receiver.address
            receiver.aliases.add(address)
            between = [self.subnet(sender.system)[0] for _ in range(length - 1)]
            lanes.append((*between, SILENT_HOP if receiver.silent else address))
            if len(lanes) < len(sender.lane_lengths):
                interface = self.subnet(receiver.system)[1]
        return tuple(lanes)

    def backbone(self, system: System, cities: Sequence[City]) -> None:
        """Join each new router to the two nearest, so that no one link splits the system."""
        for city in cities:
            nearest = sorted(system.routers, key=lambda router: delay(router.city, city))[:2]
            router = self.router(system, city)
            for other in nearest:
                self.link(other, router)

    def interconnect(self, ours: Sequence[Router], theirs: Sequence[Router], count: int) -> None:
        closest = sorted(product(ours, theirs), key=lambda ends: delay(ends[0].city, ends[1].city))
        for one, other in closest[:count]:
            self.link(one, other)

    def buy_transit(self, border: Sequence[Router], provider: System, count: int = 1) -> None:
        customer = border[0].system
        customer.providers.append(provider)
        provider.customers.append(customer)
        self.interconnect(provider.routers, border, count)

    def peer(self, one: System, other: System, count: int) -> None:
        one.peers.append(other)
        other.peers.append(one)
        self.interconnect(one.routers, other.routers, count)
