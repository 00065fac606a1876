"""Observations of an anycast service: which server a client reached, and when."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta
from enum import Enum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from server.records import Rejected

SECOND = 1_000_000
"""Times are whole microseconds, so that a request at the very time of a step has one side."""

SAME_INCIDENT = timedelta(minutes=30)
"""How far apart a flow and a routing event may be dated and still show one incident. Each is only
seen at the next round of its measurement, and RIPE Atlas traces the roots every half hour."""
MOST_ADDRESSES = 100

OBSERVATION = np.dtype(
    [
        ("time", "<i8"),
        ("client", "<u8"),
        ("server", "<i4"),
        ("asn", "<u4"),
        ("high", "<u8"),
        ("low", "<u8"),
        ("queries", "<f8"),
        ("records", "<u4"),
    ]
)
"""`time` is that of the last of the `queries`. `client` is a key: an Atlas probe's has its number
in the low 32 bits, and any other has `NAMED_CLIENT` set. `high` and `low` are the halves of the
client's address, IPv4 as IPv4-mapped. Address and `asn` are 0 if unknown. `records` counts the
records of the file that the row stands for."""

Observations = NDArray[np.void]

NAMED_CLIENT = 1 << 63
PROBE_BITS = 0xFFFFFFFF
MAPPED_IPV4 = 0xFFFF << 32


class ServerKind(Enum):
    INSTANCE = "instance"
    """Named by whoever made the table or the capture."""
    ANSWERED = "answered"
    """Named by a DNS answer, which may have come from a middlebox."""
    TIMEOUT = "timeout"
    ERROR = "error"


class AnycastServer(NamedTuple):
    kind: ServerKind
    name: str = ""


TIMEOUT = AnycastServer(ServerKind.TIMEOUT)
ERROR = AnycastServer(ServerKind.ERROR)


@dataclass(frozen=True)
class Privacy:
    """How many bits of a client's address are kept."""

    ipv4: int = 32
    ipv6: int = 128


@dataclass
class ObservationBatch:
    """A part of a file."""

    rows: Observations
    servers: list[AnycastServer]
    """What `server` indexes. It is the same list, growing, for all batches of a file."""
    repeats_add: bool
    """Whether two equal rows are two queries, as in a log, or one result that came twice."""
    skipped: int = 0
    rejected: list[Rejected] = field(default_factory=list)
    captured: bool = False
    addresses: set[str] = field(default_factory=set)
    """The service's own, where the file names them."""


@dataclass(frozen=True)
class UnusualFlow:
    """Clients that migrated, in the step ending at `time`, between sites that are no usual pair."""

    id: int
    service: str
    time: datetime
    source: str
    target: str
    migrants: int
    net: int
    source_clients: int
    """How many clients the source had before the step."""
