"""Probes."""

from typing import cast

from strawberry import ID

from server.schema.core.context import Info
from server.schema.core.roots import given, mutation, query
from server.schema.core.scalars import ASN
from server.schema.probes import Probe, ProbeChanges, ProbeConnection, ProbeInput
from server.services import probes as service
from server.services.core.access import Scope


@query("GET /probes")
async def probes(
    info: Info,
    ids: list[ID] | None = None,
    asns: list[ASN] | None = None,
    with_traceroutes: bool = False,
    first: int = 100,
    after: str | None = None,
) -> ProbeConnection:
    """The known probes.

    Args:
        ids: Only these.
        asns: Only those in these ASes.
        with_traceroutes: Only those that have any.
    """
    page = await service.list_probes(
        info.context.runtime, ids, asns, first, after, with_traceroutes
    )
    return cast(ProbeConnection, page)


@query("GET /probes/{id:path}")
async def probe(info: Info, id: ID) -> Probe | None:
    """One probe.

    Args:
        id: Its id.
    """
    return cast(Probe | None, await info.context.load(service.find_probes, id))


@mutation("POST /probes", scope=Scope.IMPORT, status=201)
async def create_probe(info: Info, input: ProbeInput) -> Probe:
    """Add a probe. An import also adds the probes that it meets.

    Args:
        input: Its id and what is known of it.
    """
    return cast(Probe, await service.create_probe(info.context.runtime, input.id, given(input)))


@mutation("PATCH /probes/{id:path}", scope=Scope.IMPORT)
async def update_probe(info: Info, id: ID, input: ProbeChanges) -> Probe:
    """Change a probe.

    Args:
        id: Its id.
        input: The fields to change.
    """
    return cast(Probe, await service.update_probe(info.context.runtime, id, given(input)))


@mutation("DELETE /probes/{id:path}", status=204)
async def delete_probe(info: Info, id: ID, with_traceroutes: bool = False) -> bool:
    """Delete a probe. The answer is always true; an unknown probe is an error.

    Args:
        id: Its id.
        with_traceroutes: Delete its traceroutes too. Without this, a probe that has any is kept.
    """
    await service.delete_probe(info.context.runtime, id, with_traceroutes=with_traceroutes)
    return True
