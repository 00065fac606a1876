"""mtr's machine-readable output: JSON, XML and the raw stream. Its report is read as text."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from msgspec import Struct, convert
from msgspec.structs import replace

from server.addresses import canonical
from server.formats.text.times import parse_time
from server.formats.traceroutes.hosts import checked_host, host_of, read_figures, summarised
from server.formats.traceroutes.replies import MplsLabel, Reply
from server.formats.traceroutes.runs import (
    BadRecordError,
    DraftRun,
    Heard,
    Run,
    check_size,
    host_name,
)
from server.formats.traceroutes.xml_tags import read_tags
from server.records import Rejected

RAW_LINE = re.compile(r"([xhdpm]) (\d{1,3}) (\S+)((?: \d{1,10})*+)\s*", re.ASCII)

_UNCLOSED_HUBS = re.compile(rb'("hubs":\s*\[)(\s*\})')


class _Ends(Struct):
    src: str | None = None
    dst: str | None = None


class _MtrReport(Struct):
    mtr: _Ends
    hubs: list[dict[str, Any]] = []


class _Hub(Struct):
    count: int | None = None
    host: str | None = None
    addr: str | None = None
    ip: str | None = None
    # The names in a widespread fork's output.
    hop: int | None = None
    ipaddr: str | None = None


def repaired(raw: bytes) -> bytes:
    """Before 0.93, mtr does not close an empty list of hops."""
    return _UNCLOSED_HUBS.sub(rb"\1]\2", raw)


def read_report(line: int, record: Mapping[str, Any]) -> DraftRun:
    fields = record.get("report") or {"mtr": record, "hubs": record.get("hops")}
    report = convert(fields, _MtrReport)
    run = Run({}, report.mtr.src, target_name=report.mtr.dst)
    # Scripts add a time to the report, which has none.
    if time := record.get("timestamp") or record.get("time"):
        run.time = parse_time(str(time))
    heard: dict[int, Heard] = {}
    for position, cells in enumerate(report.hubs, 1):
        hub, figures = convert(cells, _Hub, strict=False), read_figures(cells)
        hop = summarised(_host(hub, figures), figures)
        if (known := heard.setdefault(hub.count or hub.hop or position, hop)) is not hop:
            known.replies += hop.replies
        run.failure = failure_in(hub.host or "") or run.failure
    return DraftRun(line, run, heard)


def failure_in(host: str) -> str | None:
    """In place of the last host, mtr can print an error such as `(no route to host)`."""
    return host.strip("()") if host.startswith("(") and "waiting" not in host else None


def _host(hub: _Hub, figures: Mapping[str, float]) -> Reply | None:
    address = hub.addr or hub.ip or hub.ipaddr
    if hub.host is None and address is None:
        raise BadRecordError("a hop of the mtr report has no host")
    named = None if hub.host == "unresolved" else checked_host(hub.host or "", figures)
    if address and canonical(address):
        return host_of(address, named.name if named else None)
    return named


def read_xml(lines: Iterable[str], max_record: int) -> Iterator[DraftRun | Rejected]:
    start, size = 0, 0
    ends: dict[str, str] = {}
    hubs: list[dict[str, str]] = []
    for tag in read_tags(lines):
        check_size(size := size + tag.size, max_record, start)
        if tag.name == "MTR":
            if start:
                yield Rejected(start, "the mtr report stops before its </MTR>")
            start, size, ends, hubs = tag.line, 0, tag.attributes, []
        elif tag.name == "HUB":
            hubs.append(tag.attributes)
        elif tag.name == "/MTR" and start:
            yield _xml_report(start, ends, hubs)
            start = 0
        elif hubs:
            hubs[-1][tag.name.lower()] = tag.text.strip()
    if start:
        yield Rejected(start, "the mtr report stops before its </MTR>")


def _xml_report(line: int, ends: dict[str, str], hubs: list[dict[str, str]]) -> DraftRun | Rejected:
    try:
        return read_report(line, {"report": {"mtr": ends, "hubs": hubs}})
    except ValueError as error:
        return Rejected(line, f"the mtr report is malformed: {error}")


def read_raw(lines: Iterable[str], max_record: int) -> Iterator[DraftRun]:
    run = None
    for number, line in enumerate(lines, 1):
        if not (match := RAW_LINE.fullmatch(line.lstrip())):
            continue
        kind, ttl, value = match[1], int(match[2]) + 1, match[3]
        if run and kind == "x" and ttl == 1 and value == run.first_sequence:
            yield run.draft()
            run = None
        run = run or _RawRun(number)
        run.size += len(line)
        check_size(run.size, max_record, run.line)
        run.take(kind, ttl, value, [int(number) for number in match[4].split()])
    if run:
        yield run.draft()


class _RawRun:
    def __init__(self, line: int) -> None:
        self.line = line
        self.size = 0
        self.first_sequence: str | None = None
        self.sent: Counter[int] = Counter()
        self.hosts: dict[int, Reply] = {}
        self.names: dict[str, str | None] = {}
        self.heard: dict[int, Heard] = {}

    def take(self, kind: str, ttl: int, value: str, numbers: list[int]) -> None:
        heard, host = self.heard.setdefault(ttl, Heard()), self.hosts.get(ttl)
        is_number = value.isascii() and value.isdigit() and len(value) < 11
        if kind == "x":
            self.sent[ttl] += 1
            self.first_sequence = self.first_sequence or value
        elif kind == "h" and (named := host_of(value, None)):
            if host is None or named.responder != host.responder:
                self.hosts[ttl] = named
        elif kind == "d" and host:
            self.names[host.responder] = host_name(value)
        elif kind == "p" and host and is_number:
            heard.replies.append(replace(host, rtt=int(value) / 1000))
        elif kind == "m" and host and is_number and len(host.mpls) < 16:
            traffic_class, _, label_ttl, *_ = *numbers, None, None, None
            label = MplsLabel(int(value), label_ttl, traffic_class)
            if label not in host.mpls:
                self.hosts[ttl] = replace(host, mpls=(*host.mpls, label))

    def draft(self) -> DraftRun:
        for ttl, heard in self.heard.items():
            replies = heard.replies or ([self.hosts[ttl]] if ttl in self.hosts else [])
            heard.replies = [
                replace(r, name=self.names.get(r.responder) or r.name) for r in replies
            ]
            heard.lost = max(self.sent[ttl] - len(replies), 0)
        # mtr probes past the target, which then answers at every further position.
        answered = sorted(self.hosts)
        while len(answered) > 1 and self._responder(answered[-1]) == self._responder(answered[-2]):
            del self.heard[answered.pop()]
        return DraftRun(self.line, Run({}), self.heard, None if self.sent else 1)

    def _responder(self, ttl: int) -> str:
        return self.hosts[ttl].responder
