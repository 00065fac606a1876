"""The parts of a simulated Internet. They are compared by identity."""

from dataclasses import dataclass, field

from server.engine.simulator.places import City
from server.records import Probe

Lane = tuple[str, ...]
"""What a traceroute shows of one way across a link; the last hop is the far router."""


@dataclass(eq=False)
class System:
    """An autonomous system."""

    asn: int
    name: str
    routers: list["Router"] = field(default_factory=list, repr=False)
    providers: list["System"] = field(default_factory=list, repr=False)
    customers: list["System"] = field(default_factory=list, repr=False)
    peers: list["System"] = field(default_factory=list, repr=False)
    prefixes: list[str] = field(default_factory=list, repr=False)


@dataclass(eq=False)
class Router:
    system: System
    city: City
    address: str
    silent: bool
    lane_lengths: tuple[int, ...]
    """The hops of each lane over which it spreads traffic; `(1,)` unless it is a balancer."""
    per_packet: bool
    links: list["Link"] = field(default_factory=list, repr=False)
    aliases: set[str] = field(default_factory=set, repr=False)
    """Every address from which it may answer."""


@dataclass(eq=False)
class Link:
    ends: tuple[Router, Router]
    delay: float
    lanes: dict[Router, tuple[Lane, ...]] = field(repr=False)
    """By the router that sends."""

    def beyond(self, router: Router) -> Router:
        return self.ends[self.ends[0] is router]


@dataclass(eq=False)
class Source:
    probe: Probe
    router: Router
    gateway: str | None
    """The home router's private address, if there is one."""
    last_mile: float
    """Round-trip milliseconds to `router`."""


@dataclass(eq=False)
class Target:
    address: str
    name: str
    router: Router


@dataclass
class Network:
    systems: list[System] = field(default_factory=list)
    links: list[Link] = field(default_factory=list)
    sources: list[Source] = field(default_factory=list)
    targets: list[Target] = field(default_factory=list)
