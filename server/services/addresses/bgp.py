"""The announced AS paths that lead to an address."""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from ipaddress import ip_network

from server.addresses import canonical
from server.engine.paths.as_paths import Announcements, in_force
from server.errors import BadInputError
from server.formats.addressing.bgp_paths import parse_prefix
from server.formats.text.arguments import parsed
from server.records.bgp import BgpPath
from server.services.addresses.mapping import address_map
from server.services.core.compute.executor import in_thread
from server.services.core.runtime import Runtime
from server.store import bgp


def check_prefix(text: str) -> str:
    return parsed("prefix", parse_prefix, text)


async def paths_to(
    runtime: Runtime, origins: Mapping[str, int], at: float
) -> dict[str, Announcements]:
    """By address. `origins` gives each address's AS, or 0."""
    paths = await _in_force(runtime, origins, at)
    return await in_thread(lambda: {to: Announcements(own) for to, own in paths.items()})


async def list_paths(runtime: Runtime, address: str, at: datetime | None) -> list[tuple[int, ...]]:
    if (spelt := canonical(address)) is None:
        raise BadInputError(f"address: {address[:100]!r} is not an IP address")
    origin = int((await address_map(runtime, at)).asns([spelt])[0])
    paths = await _in_force(runtime, {spelt: origin}, (at or datetime.now(UTC)).timestamp())
    return sorted(set(paths[spelt]))


async def delete_paths(runtime: Runtime, prefix: str | None) -> int:
    async with runtime.database.write() as tx:
        return await bgp.delete(tx, None if prefix is None else check_prefix(prefix))


async def _in_force(
    runtime: Runtime, origins: Mapping[str, int], at: float
) -> dict[str, list[tuple[int, ...]]]:
    covering = await in_thread(lambda: {address: _covering(address) for address in origins})
    prefixes = sorted(set().union(*covering.values()))
    async with runtime.database.read() as tx:
        stored = await bgp.find(tx, prefixes, list(set(origins.values())))
    return await in_thread(
        lambda: {to: in_force(_leading_to(stored, covering[to], origins[to]), at) for to in origins}
    )


def _covering(address: str) -> set[str]:
    """Every prefix that holds the address, except the default route."""
    if canonical(address) is None:
        return set()
    host = ip_network(address)
    return {str(host.supernet(shorter)) for shorter in range(host.prefixlen)}


def _commonest_end(stored: Sequence[BgpPath], prefixes: set[str]) -> int:
    """Plain paths to one place share its origin, which the prefix table may not know."""
    plain = [said for said in stored if not said.peer]
    plain = [said for said in plain if said.prefix in prefixes] or [
        s for s in plain if not s.prefix
    ]
    ends = Counter(
        said.path[end] for end in (-1, 0) for said in sorted(plain, key=lambda s: s.path)
    )
    return max(ends, key=ends.__getitem__, default=0)


def _leading_to(stored: Sequence[BgpPath], prefixes: set[str], origin: int) -> list[BgpPath]:
    """With the origin last: plain files are written either way round."""
    origin = origin or _commonest_end(stored, prefixes)
    paths = []
    for said in stored:
        is_backwards = not said.peer and said.path[0] == origin != said.path[-1]
        if said.prefix in prefixes or (not said.prefix and origin in (said.path[0], said.path[-1])):
            path = said.path[::-1] if is_backwards else said.path
            paths.append(BgpPath(path, said.prefix, said.peer, said.time))
    return paths
