"""The dials of a simulated Internet."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Scenario:
    """Equal scenarios give equal worlds, down to each reply."""

    seed: int = 0
    probes: int = 120
    targets: int = 3
    start: float = 1_717_372_800.0
    """Unix seconds; by default Monday, 3 June 2024."""
    rounds: int = 96
    period: float = 900.0
    """Seconds between two traceroutes of one probe to one target."""

    interfaces: bool = True
    """A router answers from the interface on which the packet came in; else from one address."""
    balancers: float = 0.12
    """The share of routers that spread traffic over several lanes."""
    per_packet: float = 0.2
    """The share of balancers that ignore the flow id."""
    unequal: float = 0.0
    """The share of balancers whose lanes differ in length."""
    silent: float = 0.05
    """The share of routers that never answer."""
    loss: float = 0.01
    """The chance that a hop's replies are all lost."""
    flows: int = 16
    """How many Paris flow ids a probe steps through. With 0 it reports none."""
    packets: int = 1
    """Sent to each hop. With one, a traceroute records no single replies."""
    swing: float = 9.0
    """The milliseconds that an access network's evening adds, on average."""
    spikes: float = 0.0
    """The share of traceroutes that meet a queue, whose delay has a heavy tail."""
    late: float = 0.0
    """The share of routers that answer late for hours at a time, and forward well."""
    shy: float = 0.0
    """The share of routers that answer 60% of traceroutes."""
    shy_targets: int = 0
    """How many targets answer 75% of traceroutes."""
    rotating_targets: int = 0
    """How many names resolve to one of eight addresses, each behind a router of its own."""

    link_failures: int = 4
    router_failures: int = 0
    target_outages: int = 0
    flapping_links: int = 0
    congested_links: int = 0
    """Each adds 30 to 150 ms."""
    lossy_links: int = 0
    """Each loses 25% to 60% of packets."""
    shortest: int = 1
    """The rounds that a fault lasts at least, unless it flaps."""
    simultaneous: bool = False
    """Each link failure has an unrelated twin that begins at the same moment."""
    convergence: float = 120.0
    """The longest that a probe's network takes to follow a change, in seconds."""
    min_pairs: int = 10
    """Only what this many probe-target pairs cross is made to fail."""

    @property
    def end(self) -> float:
        return self.start + self.rounds * self.period
