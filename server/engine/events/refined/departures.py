"""What tracking finds: a pair's departures from its baseline, and the stretches in between."""

from enum import IntEnum

from msgspec import Struct
from msgspec.structs import replace

from server.records.events import Sample


class Test(IntEnum):
    """The values are those of `tracking.state`, and are stored."""

    ROUTE = 0
    DELAY = 1
    REACH = 2
    LOSS = 3


class Pair(Struct, frozen=True, array_like=True, gc=False):
    """A probe and what it measures."""

    id: int
    probe: str
    target: str
    """A name, or else an address."""
    family: int
    is_named: bool

    @property
    def identity(self) -> tuple[str, str, int]:
        """Unlike `id`, it does not depend on the order of imports."""
        return self.probe, self.target, self.family


class Departure(Struct, frozen=True, array_like=True):
    """Runs in which one test found a pair unlike its baseline. The order of fields is stored."""

    pair: Pair
    test: Test
    sign: int
    """1 for worse, -1 for better, 0 for a route."""
    before: Sample
    after: Sample
    address: str
    """The one that was traced, or empty."""
    evidence: float
    threshold: float
    """Both in nats."""
    period: float
    runs: int
    left: tuple[int, ...] = ()
    taken: tuple[int, ...] = ()
    suspect: int = 0
    """These three are hop keys. The suspect is where delay or loss begins."""
    figures: tuple[float, float] | None = None
    """The RTT or the share of loss, before and after."""
    undoes: tuple[float, ...] = ()
    """The times of the earlier departures, of this pair and test, that it takes back."""
    ending: tuple[Sample, Sample] | None = None
    """The runs round its end, if it went back before it became the baseline."""
    repeats: float = 0.0
    """The time of a like departure that went back a few rounds before this one."""
    is_reversal: bool = False

    @property
    def key(self) -> str:
        """A reversal has no record of its own, so it goes by the departure that it ends."""
        if self.is_reversal:
            return self.undone_keys[0] + REVERSAL
        return departure_key(self.pair.id, self.test, self.after.time)

    @property
    def undone_keys(self) -> list[str]:
        return [departure_key(self.pair.id, self.test, time) for time in self.undoes]

    @property
    def repeated_key(self) -> str | None:
        return departure_key(self.pair.id, self.test, self.repeats) if self.repeats else None

    @property
    def until(self) -> float:
        return (self.ending[1] if self.ending else self.after).time

    def reversal(self) -> "Departure | None":
        return self.ending and replace(
            self,
            sign=-self.sign,
            before=self.ending[0],
            after=self.ending[1],
            evidence=0.0,
            runs=1,
            left=self.taken,
            taken=self.left,
            figures=self.figures and self.figures[::-1],
            undoes=(self.after.time,),
            ending=None,
            repeats=0.0,
            is_reversal=True,
        )


REVERSAL = "r"


def departure_key(pair: int, test: int, time: float) -> str:
    return f"{pair}:{int(test)}:{time:.6f}"


class Stretch(Struct, frozen=True, array_like=True, gc=False):
    """A time over which a pair kept the same usual hops."""

    pair: int
    since: float
    until: float
    hops: bytes
    """Their keys, as little-endian int64."""
