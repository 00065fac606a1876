"""The traces in nmap's XML. Its normal output is read as text."""

from collections.abc import Iterable, Iterator

from server.formats.traceroutes.replies import Reply
from server.formats.traceroutes.runs import (
    BadRecordError,
    DraftRun,
    Heard,
    Run,
    check_size,
    checked_address,
    host_name,
)
from server.formats.traceroutes.xml_tags import Tag, read_tags
from server.records import Rejected, Skipped


def read_xml(lines: Iterable[str], max_record: int) -> Iterator[DraftRun | Rejected | Skipped]:
    start, size = "", 0
    host: list[Tag] = []
    for tag in read_tags(lines):
        if tag.name == "nmaprun":
            start = tag.attributes.get("start", "")
        elif tag.name == "host":
            host, size = [tag], 0
        elif host and tag.name in ("address", "hostname", "trace", "hop"):
            host.append(tag)
            check_size(size := size + tag.size, max_record, host[0].line)
        elif host and tag.name == "/host":
            try:
                yield _read_host(host, start) if any(t.name == "trace" for t in host) else Skipped()
            except ValueError as error:
                yield Rejected(host[0].line, f"nmap's trace is malformed: {error}")
            host = []
    if host:
        yield Rejected(host[0].line, "nmap's report stops before its </host>")


def _read_host(tags: list[Tag], start: str) -> DraftRun:
    start = tags[0].attributes.get("starttime", "").lstrip("0") or start
    run = Run({}, time=float(start) if start else None)
    heard: dict[int, Heard] = {}
    for _, name, fields, _, _ in tags:
        if name == "address" and fields.get("addrtype") != "mac":
            run.target = fields.get("addr")
        elif name == "hostname" and fields.get("type") == "user":
            run.target_name = fields.get("name")
        elif name == "hop":
            if "ttl" not in fields:
                raise BadRecordError("a hop has no ttl")
            time = fields.get("rtt", "").strip("-")
            reply = Reply(
                address=checked_address(fields.get("ipaddr", ""), "the responder"),
                name=host_name(fields.get("host")),
                rtt=float(time) if time else None,
            )
            heard.setdefault(int(fields["ttl"]), Heard()).replies.append(reply)
    return DraftRun(tags[0].line, run, heard, first_ttl=1)
