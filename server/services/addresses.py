"""Maps addresses to ASes and exchanges. Whoever changes the data bumps the `addresses` version."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np

from server.engine.arrays import Ints
from server.services.runtime import Runtime


class AddressMap:
    def asns(self, addresses: Sequence[str]) -> Ints:
        """Each address's first origin, or 0. A name maps to 0."""
        return np.zeros(len(addresses), np.int64)

    def ixps(self, addresses: Sequence[str]) -> dict[int, str]:
        """The exchange's name, by position, for the addresses on a peering LAN."""
        return {}


async def address_map(runtime: Runtime, at: datetime | None) -> AddressMap:
    return AddressMap()


async def asns_at(runtime: Runtime, sightings: Sequence[tuple[str, datetime | None]]) -> list[int]:
    """The first origin, or 0, that each address had at its own time; None means the latest."""
    return [0] * len(sightings)


async def as_names(runtime: Runtime, asns: Sequence[int]) -> dict[int, str]:
    return {}
