"""Routing events, as the engine infers them and the store keeps them."""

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
    """Traffic got no worse."""
    MINOR = "MINOR"
    """A little delay or loss, or a route that flaps."""
    MAJOR = "MAJOR"
    """Much delay, a fifth of packets lost, or a few pairs cut off."""
    CRITICAL = "CRITICAL"
    """At least 5 pairs, and a quarter of the event's, lost their target."""


class Signal(StrEnum):
    """What changed. An event can have several."""

    PATH = "PATH"
    """Packets take another way."""
    REACHABILITY = "REACHABILITY"
    """The target was lost or regained."""
    DELAY = "DELAY"
    """The RTT rose or fell."""
    LOSS = "LOSS"
    """Some packets began or ceased to be lost."""
    FLAPPING = "FLAPPING"
    """The change came and went again and again."""


class Effect(StrEnum):
    """What it meant for traffic. `kind` says whether something shared went away or appeared."""

    WORSE = "WORSE"
    """A target was lost, or delay or loss was added."""
    BETTER = "BETTER"
    """A target was regained, or delay or loss fell."""
    NEUTRAL = "NEUTRAL"
    """Neither."""


class PathState(StrEnum):
    """How a pair is doing."""

    OK = "OK"
    """As usual."""
    SLOW = "SLOW"
    """Its RTT has risen and stayed up."""
    LOSSY = "LOSSY"
    """It loses more packets than usual."""
    DOWN = "DOWN"
    """Its traceroutes no longer get through."""
    SILENT = "SILENT"
    """No traceroute has come for three of its usual intervals."""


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
    target_name: str | None = None
    """The name that was measured. It is also the `target` of a pair that never had an address."""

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
    signals: tuple[Signal, ...]
    effect: Effect
    loss_before: float | None = None
    loss_after: float | None = None


class Evidence(Struct, frozen=True):
    """Why the refined method believes in an event."""

    confidence: float
    rounds: int
    """How many traceroutes in a row showed it when it was judged, for the middle pair."""
    interval: float
    """The seconds between two traceroutes of the middle pair."""
    old_way: str
    new_way: str
    """A typical pair's paths, in the form of `Traceroute.path`."""
    switches: int = 1
    """How often a flap has come or gone."""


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
    """The keys of the departures that it is made of."""
    evidence: Evidence | None = None
    ends: list[int] = []
    """The findings whose harm or detour it ends, by position, the latest first."""
    settles_at: float | None = None
    """When a flap will be over, unless it switches again."""

    @property
    def pairs(self) -> list[str]:
        """Each as its target, a space and its probe."""
        return [f"{it.target} {it.probe}" for it in self.transitions]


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
