"""Routing events, as the engine infers them and the store keeps them."""

from dataclasses import dataclass
from enum import StrEnum

from msgspec import Struct


class Kind(StrEnum):
    """Whether something went away or came up."""

    DOWN = "DOWN"
    """The pairs left something that they shared, or lost their target."""
    UP = "UP"
    """The pairs took up something together, or regained their target."""
    UNKNOWN = "UNKNOWN"
    """The evidence fits both."""


class Status(StrEnum):
    """Whether later traceroutes have overtaken an event."""

    CURRENT = "CURRENT"
    """It stands."""
    MERGED = "MERGED"
    """It proved to be part of another event."""
    WITHDRAWN = "WITHDRAWN"
    """It proved to be no event, such as the first sight of a load balancer."""


class Severity(StrEnum):
    """How much an event hurt, in rising order."""

    INFO = "INFO"
    """Something came up, and paths got no worse."""
    MINOR = "MINOR"
    """Fewer than 50 pairs moved, at little cost."""
    MAJOR = "MAJOR"
    """RTT rose by over 10 ms and 20%, 50 pairs or more were displaced, or a few were cut off."""
    CRITICAL = "CRITICAL"
    """At least 5 pairs, and a quarter of the event's, lost their target."""


class Sample(Struct, frozen=True, array_like=True, gc=False):
    """What an event keeps of one traceroute."""

    time: float
    path: str
    """In the form of `Traceroute.path`."""
    rtt: float | None
    reached: bool


class Transition(Struct, frozen=True, array_like=True, gc=False):
    """A pair's last traceroute on the old path and its first on the new one."""

    probe: str
    target: str
    before: Sample
    after: Sample

    @property
    def pair(self) -> tuple[str, str]:
        return self.probe, self.target


class Cause(Struct, frozen=True, array_like=True):
    address: str
    score: float
    """From 0 to 1."""
    bystanders: int | None = None
    """Unaffected pairs that crossed it at the time; None where the method does not look."""


class Effects(Struct, frozen=True):
    """What an event did to its pairs."""

    severity: Severity
    rtt_before: float | None
    rtt_after: float | None
    rtt_change: float | None
    pairs_lost: int
    pairs_regained: int


class Finding(Struct):
    """An event as inference returns it, before it has an id."""

    start: float
    end: float
    kind: Kind
    transitions: list[Transition]
    """One for each pair, sorted."""
    causes: list[Cause]
    effects: Effects
    link: tuple[str, str] | None = None
    """The suspect link, in the direction of the packets."""
    signature: list[str] = []
    """The hops and links that most of its pairs left (`-`) or took up (`+`), best first."""

    @property
    def pairs(self) -> list[str]:
        """Each as its target, a space and its probe."""
        return [f"{it.target} {it.probe}" for it in self.transitions]


@dataclass(eq=False)
class Outline:
    """As much of an event as it takes to recognise it, or its repair."""

    start: float
    end: float
    kind: Kind
    signature: list[str]
    pairs: set[str]
    ends: "Outline | None" = None
    is_ending: bool = False
    """It is known to end an event, which may not be at hand."""

    @classmethod
    def of(cls, finding: Finding) -> "Outline":
        return cls(finding.start, finding.end, finding.kind, finding.signature, set(finding.pairs))


class GroupKind(StrEnum):
    """Why addresses are interchangeable."""

    BALANCER = "BALANCER"
    """They lie in the lanes of one load balancer, which may differ in length."""
    ALIAS = "ALIAS"
    """They belong to one router."""


class AddressGroup(Struct, frozen=True):
    """Addresses that the operator says are interchangeable."""

    name: str
    kind: GroupKind
    addresses: tuple[str, ...]
