"""What is known of a service as a whole: its settings, servers and sites."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import numpy as np

from server.engine.anycast.migrations import FAILED, TIMED_OUT, UNRECOGNISED
from server.engine.anycast.sites import assign_sites
from server.engine.arrays import Ints
from server.engine.times import to_time
from server.errors import BadInputError, NotFoundError
from server.formats.text.values import quoted
from server.records.anycast import ERROR, SECOND, TIMEOUT, AnycastServer
from server.services.core.runtime import Runtime
from server.store.anycast import blocks, services
from server.store.anycast.services import ServerTotals

NamedPair = tuple[str, str]


@dataclass(frozen=True)
class Instance:
    name: str
    servers: list[str]
    queries: float


@dataclass(frozen=True)
class UnrecognisedName:
    name: str
    queries: float


@dataclass(frozen=True)
class Service:
    name: str
    version: int
    site_patterns: list[str] | None
    patterns_in_force: Sequence[str]
    usual_pairs: list[NamedPair] | None
    expiry_seconds: int
    resolution_seconds: int
    ipv4_prefix: int
    ipv6_prefix: int
    addresses: list[str]
    extent: tuple[int, int] | None
    servers: list[ServerTotals]
    sites: dict[AnycastServer, str]

    @property
    def expiry(self) -> int:
        return self.expiry_seconds * SECOND

    @property
    def first_seen(self) -> datetime | None:
        return to_time(self.extent[0]) if self.extent else None

    @property
    def last_seen(self) -> datetime | None:
        return to_time(self.extent[1]) if self.extent else None

    @cached_property
    def index(self) -> dict[str, int]:
        """The number of each instance, in order of their names."""
        return {name: number for number, name in enumerate(sorted(set(self.sites.values())))}

    @cached_property
    def instances(self) -> list[Instance]:
        members: dict[str, list[ServerTotals]] = {name: [] for name in self.index}
        for totals in self.servers:
            if totals.server in self.sites:
                members[self.sites[totals.server]].append(totals)
        return [
            Instance(name, sorted({it.server.name for it in own}), sum(it.queries for it in own))
            for name, own in members.items()
        ]

    @property
    def unrecognised_names(self) -> list[UnrecognisedName]:
        strays = [it for it in self.servers if it.server.name and it.server not in self.sites]
        strays.sort(key=lambda it: (-it.queries, it.server.name))
        return [UnrecognisedName(it.server.name, it.queries) for it in strays]

    @property
    def timeouts(self) -> float:
        return sum(it.queries for it in self.servers if it.server == TIMEOUT)

    @property
    def errors(self) -> float:
        return sum(it.queries for it in self.servers if it.server == ERROR)

    def instance_of_servers(self) -> Ints:
        """By a server's number, its instance or the kind of failure that it stands for."""
        outcomes = {server: self.index[site] for server, site in self.sites.items()}
        outcomes |= {TIMEOUT: TIMED_OUT, ERROR: FAILED}
        table = np.full(max((it.number for it in self.servers), default=0) + 1, UNRECOGNISED)
        for totals in self.servers:
            table[totals.number] = outcomes.get(totals.server, UNRECOGNISED)
        return table

    def check_pairs(self, pairs: Sequence[Sequence[str]], argument: str) -> list[NamedPair]:
        """Each pair once and in order. A name that differs only in case is put right."""
        counts = Counter(name.lower() for name in self.index)
        spellings = {name.lower(): name for name in self.index if counts[name.lower()] == 1}
        checked = set()
        for place, pair in enumerate(pairs):
            names = [it if it in self.index else spellings.get(it.lower(), it) for it in pair]
            if len(names) != 2 or names[0] == names[1]:
                raise BadInputError(f"{argument}[{place}]: give two different instances")
            if unknown := [name for name in names if name not in self.index]:
                raise NotFoundError(
                    f"{argument}[{place}]: {quoted(self.name)} has no instance "
                    f"{quoted(unknown[0])}; `anycastService` lists its instances"
                )
            checked.add((min(names), max(names)))
        return sorted(checked)


async def list_services(runtime: Runtime) -> list[Service]:
    async with runtime.database.read() as tx:
        names = await services.names(tx)
    return [service for name in names if (service := await find_service(runtime, name))]


async def find_service(runtime: Runtime, name: str) -> Service | None:
    async with runtime.database.read() as tx:
        version = await services.version(tx, name)
    return await runtime.cache.get(("anycast service", name, version), lambda: _load(runtime, name))


async def get_service(runtime: Runtime, name: str, argument: str) -> Service:
    if (service := await find_service(runtime, name)) is None:
        raise NotFoundError(
            f"{argument}: there is no anycast service {quoted(name)}; "
            "`anycastServices` lists the known ones"
        )
    return service


async def _load(runtime: Runtime, name: str) -> Service | None:
    async with runtime.database.read() as tx:
        if (row := await services.get(tx, name)) is None:
            return None
        version, extent = await services.version(tx, name), await blocks.extent(tx, name)
        servers = [it for it in await services.servers(tx, name) if it.observations]
    # An operator's pattern may backtrack for ever, and only a worker can be stopped.
    patterns, sites = await runtime.for_queries.executor.run(
        assign_sites, {it.server: it.queries for it in servers}, row.site_patterns
    )
    return Service(
        name,
        version,
        row.site_patterns,
        patterns,
        None if row.usual_pairs is None else [(a, b) for a, b in row.usual_pairs],
        row.expiry_seconds or runtime.settings.anycast_expiry_seconds,
        row.resolution_seconds,
        row.ipv4_prefix,
        row.ipv6_prefix,
        row.addresses or [],
        extent,
        servers,
        sites,
    )
