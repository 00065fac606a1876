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

    link_failures: int = 4
    router_failures: int = 0
    target_outages: int = 0
    flapping_links: int = 0
    simultaneous: bool = False
    """Each link failure has an unrelated twin that begins at the same moment."""
    convergence: float = 120.0
    """The longest that a probe's network takes to follow a change, in seconds."""
    min_pairs: int = 10
    """Only what this many probe-target pairs cross is made to fail."""

    @property
    def end(self) -> float:
        return self.start + self.rounds * self.period
