"""Routing events, as the engine infers them and the store keeps them."""

from dataclasses import dataclass
from datetime import datetime, time
from enum import StrEnum

from msgspec import Struct


class Kind(StrEnum):
    DOWN = "DOWN"
    UP = "UP"
    UNKNOWN = "UNKNOWN"


class Severity(StrEnum):
    """In rising order."""

    INFO = "INFO"
    MINOR = "MINOR"
    MAJOR = "MAJOR"
    CRITICAL = "CRITICAL"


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


class GroupKind(StrEnum):
    BALANCER = "BALANCER"
    ALIAS = "ALIAS"


class AddressGroup(Struct, frozen=True):
    """Addresses that the operator says are interchangeable."""

    name: str
    kind: GroupKind
    addresses: tuple[str, ...]
