"""trippy's JSON report. Its CSV is read as rows, and its tables as text."""

from collections.abc import Mapping
from typing import Any

from msgspec import Struct, convert
from msgspec.structs import replace

from server.formats.text.times import parse_time
from server.formats.traceroutes.atlas import Small
from server.formats.traceroutes.hosts import host_of, read_figures, summarised
from server.formats.traceroutes.replies import MplsLabel
from server.formats.traceroutes.runs import DraftRun, Heard, Run, checked_address


class _Host(Struct):
    ip: str
    hostname: str | None = None


class _TrippyLabel(Struct):
    label: Small
    ttl: Small | None = None
    exp: Small | None = None


class _Stack(Struct):
    members: list[_TrippyLabel] = []


class _TrippyExtension(Struct):
    mpls: _Stack | None = None


class _TrippyHop(Struct):
    ttl: int
    hosts: list[_Host]
    extensions: list[_TrippyExtension] = []


class _Info(Struct):
    target: _Host
    start_timestamp: str | None = None


class _TrippyReport(Struct):
    info: _Info
    hops: list[dict[str, Any]]


def read_report(record: Mapping[str, Any]) -> DraftRun:
    report = convert(record, _TrippyReport)
    target, start = report.info.target, report.info.start_timestamp
    run = Run({}, None, target.ip, target.hostname, parse_time(start) if start else None)
    return DraftRun(0, run, dict(map(_read_hop, report.hops)))


def _read_hop(cells: Mapping[str, Any]) -> tuple[int, Heard]:
    """The figures are those of the whole hop, and go with its first responder."""
    hop = convert(cells, _TrippyHop, strict=False)
    found = (host_of(checked_address(h.ip, "the responder"), h.hostname) for h in hop.hosts)
    hosts = list(filter(None, found))
    heard = summarised(hosts[0] if hosts else None, read_figures(cells))
    members = (m for part in hop.extensions if part.mpls for m in part.mpls.members)
    labels = tuple(MplsLabel(m.label, m.ttl, m.exp) for m in members)
    heard.replies = [replace(reply, mpls=labels) for reply in heard.replies] + hosts[1:]
    return hop.ttl, heard
