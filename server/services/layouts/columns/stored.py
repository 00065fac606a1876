"""A stored probe's traceroutes, those of other probes towards it, and the groups of their hops."""

from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from enum import Enum
from itertools import chain

from server.engine.columns.measured import address_of, measured_walks, probe_node
from server.engine.columns.paths import NodeDetails, PathSet
from server.engine.paths.history import History
from server.errors import NotFoundError
from server.formats.text.values import quoted
from server.records import SILENT_HOP, Selection
from server.records.addressing import Location
from server.services.addresses.mapping import as_names, locations
from server.services.core.compute.executor import in_thread
from server.services.core.runtime import Runtime
from server.services.core.selection import resolve
from server.services.layouts.columns.inline import GivenNodes, by_id
from server.services.probes import KnownProbe, find_probes
from server.services.traceroutes.history import history_version, load_history
from server.store.selection import Rows


class ColumnGrouping(Enum):
    """What the columns of a stored probe's layout are."""

    AS = "as"
    """Autonomous systems, with ids such as `AS3333`, and exchanges, with ids such as `ixp:NAME`."""
    COUNTRY = "country"
    """Two-letter codes, from the probes and the imported locations of addresses."""
    GIVEN = "given"
    """Only those that `nodes` gives."""


@dataclass(frozen=True)
class StoredPaths:
    probe: str
    selection: Selection
    group_by: ColumnGrouping
    with_reverse: bool
    nodes: GivenNodes


async def stored_version(runtime: Runtime, source: StoredPaths) -> Hashable:
    _, forward, reverse = await _rows(runtime, source)
    histories = [await history_version(runtime, rows) for rows in (forward, reverse)]
    return *histories, await runtime.versions("probes")


async def stored_paths(runtime: Runtime, source: StoredPaths) -> tuple[PathSet, dict[str, str]]:
    """The paths, and the names of those of their columns that have one."""
    given = by_id(source.nodes, "source.stored.nodes")
    probe, *rows = await _rows(runtime, source)
    forward, reverse = histories = [await load_history(runtime, each) for each in rows]
    probes = {probe.id: probe} | await find_probes(runtime, reverse.probes)
    homes = {home: other.id for other in probes.values() for home in _addresses(other)}
    walks = await in_thread(measured_walks, probe.id, forward, reverse, homes)
    places = await locations(runtime, forward.paths.addresses + reverse.paths.addresses)
    groups, names = await _groups(runtime, source.group_by, histories, probes, places)
    labels = {address: place.device for address, place in places.items()}
    labels |= {probe_node(other): f"Probe {other}" for other in probes}

    def describe(node: str) -> NodeDetails:
        if node.startswith(SILENT_HOP):
            return given.get(node, NodeDetails(SILENT_HOP))
        address = node if node in labels else address_of(node)
        own = given.get(node) or given.get(address, NodeDetails())
        name = own.name or labels.get(address) or address
        return NodeDetails(name, own.column or groups.get(address))

    nodes = set(chain([walks.source], *walks.forward, *walks.reverse))
    return PathSet.of(walks, {node: describe(node) for node in nodes}), names


async def _rows(runtime: Runtime, source: StoredPaths) -> tuple[KnownProbe, Rows, Rows]:
    """The selection's targets narrow the forward paths, and its probes the reverse ones."""
    probe = (await find_probes(runtime, [source.probe])).get(source.probe)
    if probe is None:
        raise NotFoundError(
            f"source.stored.probe: there is no probe {quoted(source.probe)}; "
            "`probes` lists the known ones"
        )
    forward = await resolve(
        runtime,
        replace(source.selection, probes=(probe.id,), probe_asns=None),
        targets_argument="source.stored.selection.targets",
    )
    pairs = []
    for address in _addresses(probe) if source.with_reverse else ():
        with suppress(NotFoundError):  # Nobody has traced towards it.
            inward = await resolve(runtime, replace(source.selection, targets=(address,)))
            pairs += [pair for pair in inward.pairs if pair.probe != probe.id]
    return probe, forward, Rows(pairs, forward.since, forward.until)


def _addresses(probe: KnownProbe) -> list[str]:
    return list(dict.fromkeys(filter(None, (probe.address, probe.address_v6))))


async def _groups(
    runtime: Runtime,
    grouping: ColumnGrouping,
    histories: Sequence[History],
    probes: Mapping[str, KnownProbe],
    places: Mapping[str, Location],
) -> tuple[Mapping[str, str | None], dict[str, str]]:
    """The column of each address and probe, and the columns' names."""
    if grouping is ColumnGrouping.GIVEN:
        return {}, {}
    if grouping is ColumnGrouping.COUNTRY:
        countries = {address: place.country for address, place in places.items()}
        return countries | {probe_node(name): probe.country for name, probe in probes.items()}, {}
    asns = {probe_node(name): probe.asn or probe.asn_v6 or 0 for name, probe in probes.items()}
    exchanges: dict[str, str] = {}
    for history in histories:
        addresses = history.paths.addresses
        asns |= zip(addresses, history.address_asns.tolist(), strict=True)
        exchanges |= {addresses[hop]: name for hop, name in history.address_ixps.items()}
    known = await as_names(runtime, list(set(asns.values())))
    return (
        {node: f"AS{asn}" for node, asn in asns.items() if asn}
        | {node: f"ixp:{name}" for node, name in exchanges.items()},
        {f"AS{asn}": name for asn, name in known.items()}
        | {f"ixp:{name}": name for name in exchanges.values()},
    )
