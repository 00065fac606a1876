"""mtr's machine-readable output: JSON, XML and the raw stream. Its report is read as text."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from msgspec import Struct, convert
from msgspec.structs import replace

from server.formats.traceroutes.hosts import host_of, read_figures, read_host, summarised
from server.formats.traceroutes.replies import MplsLabel, Reply
from server.formats.traceroutes.runs import Draft, Heard, Run, check_size, host_name
from server.records import Rejected

RAW_LINE = re.compile(r"([xhdpm]) (\d{1,3}) (\S+)((?: \d{1,10})*+)\s*", re.ASCII)

_UNCLOSED_HUBS = re.compile(rb'("hubs":\s*\[)(\s*\})')
_TAG = re.compile(r"<(MTR|HUB|/MTR)\b([^<>]*+)>|<([\w%]++)>([^<>]*+)")
_ATTRIBUTE = re.compile(r"\b(\w++)=(?:\"([^\"]*+)\"|([^\s\"]*+))")


class _Ends(Struct):
    src: str | None = None
    dst: str | None = None


class _Report(Struct):
    mtr: _Ends
    hubs: list[dict[str, Any]] = []


class _Hub(Struct):
    count: int | None = None
    host: str | None = None
    # The names in a widespread fork's output.
    hop: int | None = None
    ipaddr: str | None = None


def repaired(raw: bytes) -> bytes:
    """Before 0.93, mtr does not close an empty list of hops."""
    return _UNCLOSED_HUBS.sub(rb"\1]\2", raw)


def read_report(line: int, record: Mapping[str, Any]) -> Draft:
    fields = record.get("report") or {"mtr": record, "hubs": record.get("hops")}
    report = convert(fields, _Report)
    heard: dict[int, Heard] = {}
    for position, cells in enumerate(report.hubs, 1):
        hub = convert(cells, _Hub, strict=False)
        host = read_host(hub.host or "")
        if hub.ipaddr is not None:
            host = host_of(hub.ipaddr, None if hub.host == "unresolved" else hub.host)
        hop = summarised(host, read_figures(cells))
        if (known := heard.setdefault(hub.count or hub.hop or position, hop)) is not hop:
            known.replies += hop.replies
    return Draft(line, Run({}, report.mtr.src, target_name=report.mtr.dst), heard)


def read_xml(lines: Iterable[str], max_record: int) -> Iterator[Draft | Rejected]:
    """Read by its tags alone: old versions write XML that no parser accepts, such as `<Loss%>`."""
    start, size = 0, 0
    ends: dict[str, str] = {}
    hubs: list[dict[str, str]] = []
    for number, line in enumerate(lines, 1):
        for tag, attributes, name, value in _TAG.findall(line):
            fields = {key.lower(): a or b for key, a, b in _ATTRIBUTE.findall(attributes)}
            size += len(attributes) + len(name) + len(value) + 2
            check_size(size, max_record, start)
            if tag == "MTR":
                if start:
                    yield Rejected(start, "the mtr report stops before its </MTR>")
                start, size, ends, hubs = number, 0, fields, []
            elif tag == "HUB":
                hubs.append(fields)
            elif tag and start:
                yield _xml_report(start, ends, hubs)
                start = 0
            elif hubs:
                hubs[-1][name] = value
    if start:
        yield Rejected(start, "the mtr report stops before its </MTR>")


def _xml_report(line: int, ends: dict[str, str], hubs: list[dict[str, str]]) -> Draft | Rejected:
    try:
        return read_report(line, {"report": {"mtr": ends, "hubs": hubs}})
    except ValueError as error:
        return Rejected(line, f"the mtr report is malformed: {error}")


def read_raw(lines: Iterable[str], max_record: int) -> Iterator[Draft]:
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

    def draft(self) -> Draft:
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
        return Draft(self.line, Run({}), self.heard, None if self.sent else 1)

    def _responder(self, ttl: int) -> str:
        return self.hosts[ttl].responder
