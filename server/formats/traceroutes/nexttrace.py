"""NextTrace's JSON, which names neither the target nor the time. Its other forms are text."""

from collections.abc import Mapping
from typing import Any

from msgspec import Struct, convert, field

from server.formats.traceroutes.replies import Reply
from server.formats.traceroutes.runs import DraftRun, Heard, Run, checked_address, host_name
from server.formats.traceroutes.screens.hop_lines import label_stack


class _Address(Struct):
    ip: str = field(name="IP")


class _NexttracePacket(Struct, rename="pascal"):
    address: _Address | None
    ttl: int = field(name="TTL", default=0)
    hostname: str | None = None
    nanoseconds: int = field(name="RTT", default=0)
    mpls: list[str] | None = field(name="MPLS", default=None)


class _NexttraceResult(Struct, rename="pascal"):
    hops: list[list[_NexttracePacket] | None]


def read_record(record: Mapping[str, Any]) -> DraftRun:
    heard: dict[int, Heard] = {}
    for position, packets in enumerate(convert(record, _NexttraceResult).hops, 1):
        for packet in packets or ():
            hop = heard.setdefault(packet.ttl or position, Heard())
            if packet.address is None:
                hop.lost += 1
                continue
            reply = Reply(
                address=checked_address(packet.address.ip, "the responder"),
                name=host_name((packet.hostname or "").rstrip(".")),
                rtt=min(packet.nanoseconds, 10**15) / 1e6,
                mpls=label_stack(" ".join(packet.mpls or ())),
            )
            hop.replies.append(reply)
    return DraftRun(0, Run({}), heard)
