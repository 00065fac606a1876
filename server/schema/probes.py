"""Probes."""

from collections.abc import Sequence
from typing import cast

import strawberry
from strawberry import Maybe

from server.schema.core.context import Info
from server.schema.core.paging import Connection
from server.schema.core.scalars import ASN
from server.services.probes import KnownProbe, find_probes


@strawberry.type
class Probe:
    """A vantage point from which traceroutes are run."""

    id: strawberry.ID
    """An Atlas probe's id is its number as text; an operator's own probes have any name."""
    asn: ASN | None
    """Its AS as stated, or else the one that announces its public address."""
    asn_v6: ASN | None
    """Its AS over IPv6, as stated."""
    address: str | None
    """Its public IPv4 address, as stated or as seen in its traceroutes."""
    address_v6: str | None
    """Its public IPv6 address, as stated or as seen in its traceroutes."""
    country: str | None
    """The ISO 3166 code of its country."""
    latitude: float | None
    """Degrees north."""
    longitude: float | None
    """Degrees east."""
    description: str | None
    """Free text."""


@strawberry.type
class ProbeConnection(Connection):
    """A page of probes."""

    nodes: list[Probe]
    """In the order of their ids, as text."""


@strawberry.input
class ProbeChanges:
    """What to change in a probe. An absent field stays as it is, and null clears it."""

    asn: Maybe[ASN | None]
    """Its AS. When there is none, that of its public address is used."""
    asn_v6: Maybe[ASN | None]
    """Its AS over IPv6."""
    address: Maybe[str | None]
    """Its public IPv4 address."""
    address_v6: Maybe[str | None]
    """Its public IPv6 address."""
    country: Maybe[str | None]
    """The two-letter ISO 3166 code of its country."""
    latitude: Maybe[float | None]
    """Degrees north."""
    longitude: Maybe[float | None]
    """Degrees east."""
    description: Maybe[str | None]
    """Free text."""


@strawberry.input
class ProbeInput(ProbeChanges):
    """A new probe."""

    id: strawberry.ID
    """Any name of up to 255 characters."""


async def load_probes(info: Info, ids: Sequence[str]) -> list[Probe]:
    """One for each id. A probe that has been deleted keeps its id and nothing else."""
    found = {probe.id: probe for probe in await info.context.load_many(find_probes, ids)}
    return cast(list[Probe], [found.get(probe) or KnownProbe(probe) for probe in ids])
