"""Exports one row for each traceroute, with the figures that an analysis starts from."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from itertools import groupby

from server.formats.text.writing import Form, write_rows
from server.records import Selection
from server.services.core.runtime import Runtime
from server.services.exports import Exporter
from server.services.exports.traceroutes import stored_pages
from server.services.probes import probe_asns
from server.services.traceroutes.reading import MappedHop, StoredTraceroute, hops_of

HEADER = (
    *("time", "probe", "probeAsn", "target", "targetName", "measurement", "flow"),
    *("reached", "rtt", "loss", "hops", "lastHop", "asPath"),
)
_ATLAS_LAST_TRY = 255
"""The TTL with which Atlas tries the target after five silent hops. It tells no distance."""


async def _pages(runtime: Runtime, selection: Selection, form: Form) -> AsyncIterator[bytes]:
    async for page in stored_pages(runtime, selection):
        asns, hops = await probe_asns(runtime), await hops_of(runtime, page)
        rows = (_row(run, asns.get(run.probe_id), hops[run]) for run in page)
        yield await asyncio.to_thread(write_rows, HEADER, rows, form)


def _row(run: StoredTraceroute, probe_asn: int | None, hops: Sequence[MappedHop]) -> list[object]:
    answered = [hop for hop in hops if hop.address or hop.name]
    arrival = next((hop for hop in answered if _is_from(hop, run.target)), None)
    if arrival is None and run.reached and answered:  # the tool gave only the target's name
        arrival = answered[-1]
    last = arrival or (answered[-1] if answered else None)
    asns = filter(None, [probe_asn, *(hop.asn for hop in answered)])
    return [
        *(run.time, run.probe_id, probe_asn, run.target, run.target_name, run.measurement),
        *(run.flow, run.reached),
        _rtt(arrival, run.target) if arrival and run.reached else None,
        _loss(arrival) if arrival and run.reached else 1.0 if run.target else None,
        last.ttl if last and last.ttl != _ATLAS_LAST_TRY else None,
        (arrival and run.reached and run.target) or (last and (last.address or last.name)),
        " ".join(str(asn) for asn, _ in groupby(asns)) or None,
    ]


def _is_from(hop: MappedHop, target: str | None) -> bool:
    addresses = (hop.address, *(reply.address for reply in hop.replies if reply.votes))
    return target is not None and target in addresses


def _rtt(hop: MappedHop, target: str | None) -> float | None:
    """The target's own, even where another address gave most of that hop's replies."""
    own = [it.rtt for it in hop.replies if it.votes and it.address == target and it.rtt is not None]
    return min(own) if own else hop.rtt


def _loss(hop: MappedHop) -> float:
    if hop.summary and hop.summary.loss is not None:
        return round(hop.summary.loss / 100, 4)
    return round(hop.lost / max(hop.lost + sum(reply.votes for reply in hop.replies), 1), 4)


EXPORTER = Exporter(
    "One row for each traceroute, in time order: whether it arrived, RTT, loss, hops and AS path.",
    HEADER,
    _pages,
)
