"""The ASes that a traceroute passed, and whether BGP announced that way."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import Enum
from itertools import groupby

from server.engine.paths.history import SILENT, History
from server.records.bgp import BgpPath


@dataclass(frozen=True)
class AsPath:
    asns: tuple[int, ...]
    unknown_before: tuple[int, ...]
    """By AS: the silent or unmapped hops just before it, each of which may hide another AS."""
    reached: bool


def measure_as_path(history: History, row: int) -> AsPath:
    """From the probe's AS on. A hop on an exchange's LAN belongs to no AS and hides none."""
    seen = [int(history.probe_asns[history.probe[row]])]
    for hop in history.paths[history.path[row]].tolist():
        if hop not in history.address_ixps:
            seen.append(0 if hop == SILENT else int(history.address_asns[hop]))
    asns: list[int] = []
    unknown_before = []
    unknown = 0
    for asn in seen:
        if asn and asn not in asns[-1:]:
            asns.append(asn)
            unknown_before.append(unknown)
        unknown = 0 if asn else unknown + 1
    return AsPath(tuple(asns), tuple(unknown_before), bool(history.reached[row]))


class BgpVerdict(Enum):
    """How a measured AS path compares with the announced ones."""

    AGREES = "AGREES"
    """It follows an announced path to the origin."""
    AGREES_SO_FAR = "AGREES_SO_FAR"
    """It follows an announced path, but ends before the origin."""
    DIFFERS = "DIFFERS"
    """It leaves every announced path."""
    UNKNOWN = "UNKNOWN"
    """Nothing can be compared: no announced path leads on from any AS that it passed."""


@dataclass(frozen=True)
class Agreement:
    verdict: BgpVerdict
    announced: tuple[int, ...] = ()
    """The announced path that it follows furthest, from the first AS that BGP data covers."""
    parts_at: int | None = None
    announced_next: int | None = None
    measured_next: int | None = None


class Announcements:
    """Every AS on an announced path is known to use the rest of that path."""

    def __init__(self, paths: Iterable[Sequence[int]]) -> None:
        self._onward: dict[int, set[tuple[int, ...]]] = defaultdict(set)
        for path in paths:
            unprepended = tuple(asn for asn, _ in groupby(path))
            for start in range(len(unprepended) - 1):
                self._onward[unprepended[start]].add(unprepended[start:])

    def compare(self, measured: AsPath) -> Agreement:
        start = next((n for n, asn in enumerate(measured.asns) if asn in self._onward), None)
        if start is None:
            return Agreement(BgpVerdict.UNKNOWN)
        options = [
            _follow(measured, start, path) for path in sorted(self._onward[measured.asns[start]])
        ]
        return max(options, key=lambda option: option[0])[1]


def _follow(
    measured: AsPath, start: int, announced: tuple[int, ...]
) -> tuple[tuple[int, bool, int], Agreement]:
    """Walk both paths together. Returns how well that went, and the outcome."""
    at = 0
    for step in range(start + 1, len(measured.asns)):
        asn = measured.asns[step]
        within_reach = announced[at + 1 : at + 2 + measured.unknown_before[step]]
        if asn not in within_reach:
            expected = announced[at + 1] if within_reach else None
            parted = Agreement(BgpVerdict.DIFFERS, announced, announced[at], expected, asn)
            return (step, False, -len(announced)), parted
        at += 1 + within_reach.index(asn)
    is_whole = at == len(announced) - 1
    verdict = BgpVerdict.AGREES if is_whole else BgpVerdict.AGREES_SO_FAR
    return (len(measured.asns), is_whole, -len(announced)), Agreement(verdict, announced)


def in_force(announcements: Iterable[BgpPath], at: float) -> list[tuple[int, ...]]:
    """Each peer's latest paths at `at`, or else its first, for its most specific prefix."""
    by_source: dict[tuple[str, int], list[BgpPath]] = defaultdict(list)
    for announcement in announcements:
        length = int(announcement.prefix.partition("/")[2] or 0)
        by_source[announcement.peer, length].append(announcement)
    chosen: dict[str, list[tuple[int, ...]]] = {}
    for (peer, _), own in sorted(by_source.items()):
        times = [announcement.time for announcement in own]
        time = max((time for time in times if time <= at), default=min(times))
        if paths := [said.path for said in own if said.time == time and said.path]:
            chosen[peer] = paths
    return [path for paths in chosen.values() for path in paths]
