"""Changes to a service: its settings, its migration graph, and deleting its data."""

import asyncio
import re
from collections.abc import Mapping
from datetime import datetime
from typing import Any

import numpy as np

from server.addresses import canonical
from server.engine.anycast.sites import assign_sites
from server.engine.times import to_microseconds
from server.errors import BadInputError, TimeLimitError
from server.formats.text.values import quoted
from server.records.anycast import MOST_ADDRESSES, SECOND
from server.services.anycast.catalogue import Service, find_service, get_service
from server.services.anycast.changes import announce
from server.services.anycast.migrations import learnt_pairs
from server.services.core.ranges import check_between
from server.services.core.runtime import Runtime
from server.services.core.selection import spell_target
from server.store.anycast import blocks, services
from server.store.anycast.blocks import HOUR
from server.store.anycast.packing import unpack
from server.store.tables.anycast import AnycastServiceRow

_RANGES = {
    "expiry_seconds": ("expirySeconds", 1, 366 * 86_400),
    "resolution_seconds": ("resolutionSeconds", 1, 60),
    "ipv4_prefix": ("ipv4Prefix", 1, 32),
    "ipv6_prefix": ("ipv6Prefix", 1, 128),
}
_MOST_PATTERNS, _LONGEST_PATTERN = 100, 500
_PATTERN_SECONDS = 10
_HOST_NAME = re.compile(r"(?=.*[A-Za-z])[\w.-]{1,253}", re.ASCII)


async def configure_service(runtime: Runtime, name: str, changes: Mapping[str, Any]) -> Service:
    """Set what is given, making the service if need be. None restores a default."""
    if not name.strip() or len(name) > 255 or not name.isprintable():
        raise BadInputError("name: give 1 to 255 printable characters")
    changes = dict(changes)
    for field, (argument, low, high) in _RANGES.items():
        if changes.get(field) is not None:
            check_between(f"input.{argument}", changes[field], low, high)
    if 60 % (changes.get("resolution_seconds") or 1):
        raise BadInputError("input.resolutionSeconds: give a divisor of 60, such as 1, 10 or 60")
    if changes.get("site_patterns") is not None:
        await _check_patterns(runtime, await find_service(runtime, name), changes["site_patterns"])
    if changes.get("addresses") is not None:
        changes["addresses"] = _checked_addresses(changes["addresses"])
    if changes.get("usual_pairs"):
        if "site_patterns" in changes:
            raise BadInputError("input: patterns rename instances, so set usualPairs afterwards")
        service = await get_service(runtime, name, "name")
        changes["usual_pairs"] = service.check_pairs(changes["usual_pairs"], "input.usualPairs")

    async with runtime.database.write() as tx:
        await services.lock(tx, name)
        defaults = AnycastServiceRow(name=name)
        row = await services.get(tx, name) or AnycastServiceRow(name=name)
        for field, value in changes.items():
            setattr(row, field, getattr(defaults, field) if value is None else value)
        await services.save(tx, row)
        extent, spans = await blocks.extent(tx, name), []
        if extent and changes.keys() & {"site_patterns", "usual_pairs", "expiry_seconds"}:
            history = runtime.settings.anycast_history_seconds * SECOND
            spans = [(max(extent[0], extent[1] - history), extent[1])]
        await announce(tx, name, spans)
    return await get_service(runtime, name, "name")


async def learn_graph(runtime: Runtime, name: str, until: datetime | None) -> Service:
    """Store the pairs that the history shows, as a start for editing."""
    service = await get_service(runtime, name, "name")
    pairs = await learnt_pairs(runtime, service, None if until is None else to_microseconds(until))
    return await configure_service(runtime, name, {"usual_pairs": pairs})


async def delete_service(runtime: Runtime, name: str) -> None:
    async with runtime.database.write() as tx:
        await services.lock(tx, name)
        if deleted := await services.delete(tx, name):
            await announce(tx, name, [])
    if not deleted:
        await get_service(runtime, name, "name")


async def delete_observations(runtime: Runtime, name: str, until: datetime) -> int:
    """Delete the whole hours before `until`. Stored unusual flows stay."""
    await get_service(runtime, name, "name")
    deleted = 0
    async with runtime.database.write() as tx:
        await services.lock(tx, name)
        known = await services.servers(tx, name)
        counts, queries = np.zeros((2, len(known)))
        for hour in await blocks.hours(tx, name, 0, to_microseconds(until) // HOUR * HOUR):
            for block in await blocks.delete_hour(tx, name, hour):
                rows = await asyncio.to_thread(unpack, [block])
                counts += np.bincount(rows["server"], None, len(known))
                queries += np.bincount(rows["server"], rows["queries"], len(known))
                deleted += len(rows)
        less = [
            totals._replace(observations=-int(count), queries=-float(amount))
            for totals, count, amount in zip(known, counts, queries, strict=True)
        ]
        await services.add_to_servers(tx, name, less)
        await announce(tx, name, [])
    return deleted


def _checked_addresses(given: list[str]) -> list[str]:
    if len(given) > MOST_ADDRESSES:
        raise BadInputError(f"input.addresses: give at most {MOST_ADDRESSES}")
    for place, text in enumerate(given):
        if not (canonical(text) or _HOST_NAME.fullmatch(text)):
            raise BadInputError(
                f"input.addresses[{place}]: {quoted(text)} is neither an address nor a host name"
            )
    return list(dict.fromkeys(map(spell_target, given)))


async def _check_patterns(runtime: Runtime, service: Service | None, patterns: list[str]) -> None:
    if len(patterns) > _MOST_PATTERNS or any(len(it) > _LONGEST_PATTERN for it in patterns):
        raise BadInputError(
            f"input.sitePatterns: give at most {_MOST_PATTERNS}, "
            f"each of at most {_LONGEST_PATTERN} characters"
        )
    for place, pattern in enumerate(patterns):
        try:
            re.compile(pattern)
        except (re.error, OverflowError, RecursionError) as error:
            raise BadInputError(
                f"input.sitePatterns[{place}]: {quoted(pattern)} is no regular expression: {error}"
            ) from None
    names = {it.server: it.queries for it in service.servers} if service else {}
    brief = runtime.executor.limited(
        seconds=_PATTERN_SECONDS, queue=runtime.settings.max_queued_computations
    )
    try:
        await brief.run(assign_sites, names, patterns)
    except TimeLimitError:
        raise BadInputError(
            "input.sitePatterns: matching the known names takes too long; avoid nested repeats"
        ) from None
