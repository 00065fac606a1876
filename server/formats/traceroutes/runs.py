"""What every traceroute reader produces, and how that becomes a stored record."""

import re
from collections import Counter
from dataclasses import dataclass, field
from functools import lru_cache
from time import time as clock

from msgspec import Struct

from server.addresses import canonical
from server.formats.text.json_scanner import record_too_large
from server.formats.traceroutes.replies import (
    LAST_TTL,
    HopStatistics,
    PackedHop,
    PackedPath,
    Reply,
    pack_hop,
    pack_path,
)
from server.records import LATEST_TIME, Traceroute

UNKNOWN_PROBE = "unknown"
TIME_STEP = 0.001
"""Seconds between runs that have no time of their own, so that they stay apart and in order."""

_CLOCK_TOLERANCE = 86_400
"""Seconds. A local time that is taken for UTC is less than a day ahead."""
_NO_TARGET = "the run names no target, so inference will ignore it; give the option target"
_NO_TIME = "the run has no time, so it was given that of the import; give the option time"
_EARLIER_TIME = "the run has no time, so it was placed just after the dated run above it"
_FUTURE = "the run's time is more than a day in the future; check the probe's clock"
_NO_ZONE = "the run's time names no zone and was taken as UTC; give the option timeZone"
_LARGEST_ID = 2**31 - 1
_NAME = re.compile(r"[\w.][\w.:/@%+~=-]{0,254}")


class BadRecordError(ValueError):
    """One record cannot be read. Its message says why."""


class Run(Struct, gc=False):
    """One traceroute as its file tells it, which may be without probe, target or time."""

    hops: dict[int, PackedHop]
    """By TTL."""
    probe: str | None = None
    target: str | None = None
    target_name: str | None = None
    """What was asked for: a name, or an address in any spelling."""
    time: float | None = None
    measurement: int = 0
    flow: int | None = None
    probe_address: str | None = None
    failure: str | None = None
    earlier_time: float | None = None
    """For a run with no time: just after that of the last run above it that has one."""
    time_fault: str | None = None
    """Why the time that the file gives cannot be used."""
    lacks_zone: bool = False
    assumed: tuple[str, ...] = ()


@dataclass
class Heard:
    """Collects the replies of one TTL, for readers that meet them one by one."""

    replies: list[Reply] = field(default_factory=list)
    lost: int = 0
    summary: HopStatistics | None = None


class DraftRun(Struct):
    """A run whose replies are gathered and not yet packed."""

    line: int
    run: Run
    heard: dict[int, Heard]
    """By TTL."""
    first_ttl: int | None = None
    """For the formats that leave silent TTLs out."""

    def finish(self) -> Run:
        heard = self.heard
        if self.first_ttl is not None:
            heard = {self.first_ttl: Heard(), **heard}
        for ttl, hop in heard.items():
            self.run.hops[checked_ttl(ttl)] = pack_hop(hop.replies, hop.lost, hop.summary)
        return self.run


def check_size(size: int, max_record: int, line: int) -> None:
    if size > max_record:
        raise record_too_large(line, max_record)


def checked_ttl(ttl: int) -> int:
    if not 0 <= ttl <= LAST_TTL:
        raise BadRecordError(f"the hop number {ttl} is not between 0 and {LAST_TTL}")
    return ttl


def checked_address(text: str, what: str) -> str:
    if (address := canonical(text)) is None:
        raise BadRecordError(f"{what} {text[:60]!r} is not an IP address")
    return address


def host_name(text: str | None) -> str | None:
    """`text` if it could name a host. Real names break the DNS's rules, so this is generous."""
    return text if text and _NAME.fullmatch(text) and not canonical(text) else None


@lru_cache(maxsize=1 << 12)
def split_target(text: str | None) -> tuple[str | None, str | None]:
    """What a user asked to trace, as an address or else as a name."""
    text = (text or "").strip()
    return canonical(text), host_name(text.lower().rstrip("."))


@dataclass
class Defaults:
    """The options of an import: `probe` replaces the file's, the others fill in what it lacks."""

    probe: str | None
    target: str | None
    time: float | None
    now: float = field(default_factory=lambda: round(clock(), 3))
    _runs_before: int = 0
    _untimed: Counter[tuple[str, str | None]] = field(default_factory=Counter)

    def after(self, runs: int) -> "Defaults":
        """The defaults for a later part of the same file."""
        return Defaults(self.probe, self.target, self.time, self.now, self._runs_before + runs)

    def assumptions(self, run: Run, record: Traceroute) -> tuple[str, ...]:
        """What the user should be told about a run that was completed to `record`."""
        assumed = run.assumed
        if not (record.target or record.target_name):
            assumed += (_NO_TARGET,)
        if run.time is None and self.time is None:
            assumed += (_NO_TIME if run.earlier_time is None else _EARLIER_TIME,)
        elif record.time > self.now + _CLOCK_TOLERANCE:
            assumed += (_FUTURE,)
        if run.lacks_zone and run.time is not None:
            assumed += (_NO_ZONE,)
        return assumed

    def complete(self, run: Run, packed: PackedPath | None = None) -> Traceroute:
        """`packed` stands for the run's hops, where those were packed in bulk."""
        probe = _checked_probe(self.probe or run.probe)
        target, target_name = self._target(run)
        time = self._next_time(run, probe, target) if run.time is None else round(run.time, 6)
        if not 0 <= time < LATEST_TIME:
            raise BadRecordError(f"the time {time} is not in Unix seconds from 1970 to 2099")
        if not (0 <= run.measurement <= _LARGEST_ID and 0 <= (run.flow or 0) <= _LARGEST_ID):
            raise BadRecordError(f"the measurement or flow id is not from 0 to {_LARGEST_ID}")
        packed = packed or pack_path(
            run.hops, target or target_name, run.failure and printable(run.failure)
        )
        return Traceroute(
            probe,
            target,
            time,
            packed.path,
            packed.rtts,
            packed.replies,
            packed.rivals,
            packed.reached,
            target_name,
            run.measurement,
            run.flow,
            canonical(run.probe_address) if run.probe_address else None,
        )

    def _target(self, run: Run) -> tuple[str | None, str | None]:
        address, name = split_target(run.target_name)
        if run.target:
            return checked_address(run.target, "the target"), name
        if address is None:
            address, given_name = split_target(self.target)
            name = name or given_name
        return address or _address_named(run, name), name

    def _next_time(self, run: Run, probe: str, target: str | None) -> float:
        if self.time is None and run.time_fault:
            raise BadRecordError(f"{run.time_fault}, or give the option timeZone or time")
        if self.time is None and run.earlier_time is not None:
            return round(run.earlier_time, 6)
        earlier = self._runs_before + self._untimed[probe, target]
        self._untimed[probe, target] += 1
        return round((self.now if self.time is None else self.time) + earlier * TIME_STEP, 6)


@lru_cache(maxsize=1 << 15)
def _checked_probe(text: str | None) -> str:
    probe = (text or "").strip() or UNKNOWN_PROBE
    if len(probe) > 255 or not probe.isprintable():
        raise BadRecordError(f"the probe {probe[:60]!r} is not 1 to 255 printable characters")
    return probe


def printable(text: str) -> str:
    return "".join(filter(str.isprintable, text[:200]))


def _address_named(run: Run, name: str | None) -> str | None:
    """A hop that bears the target's name and an address tells which address that name had."""
    for hop in reversed(run.hops.values()) if name else ():
        for reply in hop.replies:
            if reply.address and split_target(reply.name)[1] == name:
                return reply.address
    return None
