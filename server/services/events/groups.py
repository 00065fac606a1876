"""Declared balancers and aliases. A change queues the inference of all stored events afresh."""

from collections.abc import Sequence

from server.addresses import canonical
from server.errors import BadInputError, NotFoundError
from server.records import Selection
from server.records.events import AddressGroup, GroupKind
from server.services.core.runtime import Runtime
from server.services.events.recomputing import spans_of
from server.services.events.upkeep import JOB
from server.store import address_groups, jobs

_MAX_NAME, _MAX_ADDRESSES = 255, 4096
_LOCK = "address groups"


async def list_groups(runtime: Runtime) -> list[AddressGroup]:
    async with runtime.database.read() as tx:
        return await address_groups.read_all(tx)


async def declare_group(
    runtime: Runtime, name: str, kind: GroupKind, addresses: Sequence[str]
) -> AddressGroup:
    if not 0 < len(name) <= _MAX_NAME or name != name.strip():
        raise BadInputError(f"name: use 1 to {_MAX_NAME} characters, with no outer spaces")
    group = AddressGroup(name, kind, _members(addresses))
    spans = await spans_of(runtime, Selection())
    async with runtime.database.write() as tx:
        await tx.lock(_LOCK)
        others = await address_groups.read_all(tx)
        if group in others:
            return group
        for other in others:
            if other.name != name and (shared := set(other.addresses) & set(group.addresses)):
                raise BadInputError(
                    f"addresses: {min(shared)} is in the group {other.name!r}; "
                    "an address can be in one group only, so join the two"
                )
        await address_groups.put(tx, group)
        await jobs.enqueue(tx, JOB, spans)
    return group


async def delete_group(runtime: Runtime, name: str) -> None:
    spans = await spans_of(runtime, Selection())
    async with runtime.database.write() as tx:
        if not await address_groups.delete(tx, name):
            raise NotFoundError(f"name: there is no address group {name[:_MAX_NAME]!r}")
        await jobs.enqueue(tx, JOB, spans)


def _members(texts: Sequence[str]) -> tuple[str, ...]:
    members = set()
    for place, text in enumerate(texts[: _MAX_ADDRESSES + 1]):
        if (address := canonical(text[:100])) is None:
            raise BadInputError(f"addresses[{place}]: {text[:80]!r} is not an IP address")
        members.add(address)
    if len(members) < 2 or len(texts) > _MAX_ADDRESSES:
        raise BadInputError(f"addresses: give 2 to {_MAX_ADDRESSES:,} different addresses")
    return tuple(sorted(members))
