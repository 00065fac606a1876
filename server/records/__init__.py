"""What the readers produce and the store keeps: the one vocabulary that both share."""

import math
import struct
from dataclasses import dataclass
from datetime import datetime

from msgspec import Struct

SILENT_HOP = "*"
"""The place in a path of a TTL at which nothing answered."""

LATEST_TIME = 4_102_444_800.0
"""The start of 2100. Stored times lie between the Unix epoch and this."""

_FLOAT32 = struct.Struct("<f")


class Traceroute(Struct, gc=False):
    """One run, in the packed form in which it is stored."""

    probe: str
    target: str | None
    """The address in its canonical spelling; None when the run never learnt one."""
    time: float
    """Unix seconds."""
    path: str
    """Each TTL's responder, joined by spaces: a canonical address, a name or SILENT_HOP.

    Trailing silence is left out. An answered Atlas hop 255 comes last.
    """
    rtts: bytes
    """One little-endian float32 for each hop of the path, in milliseconds; NaN where unknown."""
    replies: bytes = b""
    """TTL numbers and every reply, packed by `formats.replies`. Empty: the path says it all."""
    rivals: str | None = None
    """Like `path`, but each hop's runner-up responder or SILENT_HOP. None: no hop had two."""
    reached: bool = False
    target_name: str | None = None
    """The name that was asked for, in lower case, when that was not an address."""
    measurement: int = 0
    """The Atlas measurement, or 0."""
    flow: int | None = None
    """The Paris flow id."""
    probe_address: str | None = None
    """The probe's public address at the time."""

    @property
    def rtt(self) -> float:
        """Milliseconds to the last hop that answered; NaN when that is unknown."""
        return float(_FLOAT32.unpack(self.rtts[-4:])[0]) if self.rtts else math.nan


class Probe(Struct, gc=False):
    id: str
    asn: int | None = None
    asn_v6: int | None = None
    address: str | None = None
    address_v6: str | None = None
    country: str | None = None
    latitude: float | None = None
    longitude: float | None = None
    description: str | None = None


class Rejected(Struct, gc=False):
    """A record that could not be read. The import reports it and goes on."""

    line: int
    """The line on which the record starts; in a JSON array, its position, counted from 1."""
    message: str


class Assumption(Struct, gc=False):
    """What a reader had to take for granted, or left out. The import reports it as a warning."""

    line: int
    """As for `Rejected`; 0 when it concerns the whole file."""
    message: str


class Skipped(Struct, gc=False):
    """A sound record of another type, such as a ping among traceroutes."""


@dataclass(frozen=True)
class Selection:
    """A choice of traceroutes. Every field narrows it; an absent one does not."""

    targets: tuple[str, ...] | None = None
    """Addresses, or names as they were measured."""
    probes: tuple[str, ...] | None = None
    probe_asns: tuple[int, ...] | None = None
    since: datetime | None = None
    until: datetime | None = None
