"""A selection of traceroutes as columns: the input of every engine that reads measurements."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from server.addresses import is_local
from server.engine.arrays import Bools, Floats, Ints
from server.records import SILENT_HOP, Traceroute

SILENT = -1
"""In `Paths.hops`: nothing answered. In `History.rivals` and `History.flow`: there is none."""


@dataclass(frozen=True)
class Paths:
    """Distinct hop sequences. Path `p` is `hops[starts[p]:starts[p + 1]]`."""

    addresses: list[str]
    """Every responder, sorted. A hop that had a name and no address appears by its name."""
    starts: Ints
    hops: Ints
    """Indices into `addresses`, or SILENT."""

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __getitem__(self, path: int) -> Ints:
        return self.hops[self.starts[path] : self.starts[path + 1]]

    @classmethod
    def parse(cls, texts: Sequence[str]) -> "Paths":
        """Read paths in the form of `Traceroute.path`."""
        rows = [text.split() for text in texts]
        addresses = sorted(set(chain.from_iterable(rows)) - {SILENT_HOP})
        index = {address: number for number, address in enumerate(addresses)}
        index[SILENT_HOP] = SILENT
        starts = np.zeros(len(rows) + 1, np.int64)
        np.cumsum(np.fromiter(map(len, rows), np.int64, len(rows)), out=starts[1:])
        hops = np.fromiter(map(index.__getitem__, chain.from_iterable(rows)), np.int64, starts[-1])
        return cls(addresses, starts, hops)


@dataclass(frozen=True)
class History:
    """One row a traceroute, sorted by probe, target and time. Runs with no target are left out.

    The lists are sorted and hold only what the rows use, so equal data gives an equal history
    whatever the order in which it was imported.
    """

    probes: list[str]
    targets: list[str]
    paths: Paths

    probe: Ints
    target: Ints
    time: Floats
    """Unix seconds."""
    path: Ints
    rivals: Ints
    """A path of each hop's runner-up responder, SILENT at the hops that had none."""
    flow: Ints
    reached: Bools
    rtt: Floats
    """Milliseconds to the last hop that answered; NaN when none did."""

    probe_asns: Ints
    """By probe; 0 when unknown."""
    target_asns: Ints
    address_asns: Ints
    """By entry of `paths.addresses`: its first origin, or 0 when it has none or is an IXP's."""
    address_local: Bools
    """True for a responder that names no one router on the Internet, as in private space."""
    address_ixps: Mapping[int, str]
    """The exchange's name, for the entries of `paths.addresses` on a peering LAN."""

    hop_rtts: NDArray[np.float32] | None = None
    """Every row's hop times, end to end, when they were asked for. See `rtts_of`."""
    hop_sent: NDArray[np.uint8] | None = None
    hop_answered: NDArray[np.uint8] | None = None
    """Packets, laid out like `hop_rtts`, when the replies were asked for."""

    def __len__(self) -> int:
        return len(self.time)

    @cached_property
    def rtt_starts(self) -> Ints:
        """Where each row begins in `hop_rtts`."""
        return np.concatenate(([0], np.cumsum(np.diff(self.paths.starts)[self.path])))

    def rtts_of(self, row: int) -> NDArray[np.float32]:
        if self.hop_rtts is None:
            raise ValueError("this history was loaded without hop times")
        return self.hop_rtts[self.rtt_starts[row] : self.rtt_starts[row + 1]]

    @cached_property
    def pair_starts(self) -> Ints:
        """Probe-target pair `k` has the rows `pair_starts[k]:pair_starts[k + 1]`."""
        first = np.ones(len(self), np.bool_)
        first[1:] = (np.diff(self.probe) != 0) | (np.diff(self.target) != 0)
        return np.append(np.flatnonzero(first), len(self))

    @classmethod
    def from_records(
        cls,
        records: Iterable[Traceroute],
        *,
        asns: Mapping[str, int] | None = None,
        probe_asns: Mapping[str, int] | None = None,
        ixps: Mapping[str, str] | None = None,
    ) -> "History":
        """Build a history without a database. `asns` and `ixps` are keyed by address."""
        asns, probe_asns, ixps = asns or {}, probe_asns or {}, ixps or {}
        rows = sorted(
            (record for record in records if record.target is not None),
            key=lambda record: (record.probe, record.target, record.time, record.path),
        )
        probes, probe = number_sorted([row.probe for row in rows])
        targets, target = number_sorted([row.target or "" for row in rows])
        with_rivals = [number for number, row in enumerate(rows) if row.rivals is not None]
        texts, numbers = number_sorted(
            [row.path for row in rows] + [rows[number].rivals or "" for number in with_rivals]
        )
        rivals = np.full(len(rows), SILENT)
        rivals[with_rivals] = numbers[len(rows) :]
        paths = Paths.parse(texts)
        return cls(
            probes=probes,
            targets=targets,
            paths=paths,
            probe=probe,
            target=target,
            time=np.array([row.time for row in rows], np.float64),
            path=numbers[: len(rows)],
            rivals=rivals,
            flow=np.array([SILENT if row.flow is None else row.flow for row in rows], np.int64),
            reached=np.array([row.reached for row in rows], np.bool_),
            rtt=np.array([row.rtt for row in rows], np.float64),
            probe_asns=np.array([probe_asns.get(name, 0) for name in probes], np.int64),
            target_asns=np.array([asns.get(address, 0) for address in targets], np.int64),
            address_asns=np.array(
                [0 if hop in ixps else asns.get(hop, 0) for hop in paths.addresses], np.int64
            ),
            address_local=np.array([is_local(hop) for hop in paths.addresses], np.bool_),
            address_ixps={n: ixps[hop] for n, hop in enumerate(paths.addresses) if hop in ixps},
            hop_rtts=np.frombuffer(b"".join(row.rtts for row in rows), "<f4"),
        )


def number_sorted(values: Sequence[str]) -> tuple[list[str], Ints]:
    """The distinct values in order, and the place of each value among them."""
    distinct = sorted(set(values))
    index = {value: number for number, value in enumerate(distinct)}
    return distinct, np.fromiter(map(index.__getitem__, values), np.int64, len(values))
