"""Graphs from their three sources, and the list of those that were imported."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum

import numpy as np

from server.engine.arrays import Points
from server.engine.graph import Graph
from server.engine.paths.history import History
from server.engine.paths.measured import as_graph, router_graph
from server.engine.traffic import ABSENT, Traffic, busiest, count_traffic
from server.errors import BadInputError, NotFoundError
from server.records import Selection
from server.records.addressing import Location
from server.records.graphs import GraphBuilder, GraphNode
from server.services.addresses.mapping import as_names, locations
from server.services.core.compute.executor import in_thread
from server.services.core.paging import Page, check_first, counter, page_of, read_cursor
from server.services.core.runtime import Runtime
from server.services.graphs.generated import Generated, generate
from server.services.probes import KnownProbe, find_probes
from server.services.traceroutes.history import history_version, load_history
from server.store import graphs as store
from server.store.graphs import GraphSummary


class GraphLevel(Enum):
    """What the nodes of a measured graph are."""

    AS = "as"
    """Autonomous systems, with ids such as `AS3333`."""
    ROUTER = "router"
    """Responders, by address, and probes, with ids such as `probe:6001`."""


@dataclass(frozen=True)
class InlineGraph:
    nodes: Sequence[GraphNode]
    edges: Sequence[Sequence[str]]


@dataclass(frozen=True)
class NamedGraph:
    name: str


@dataclass(frozen=True)
class Measured:
    selection: Selection
    level: GraphLevel
    max_nodes: int | None = None


Source = InlineGraph | NamedGraph | Measured | Generated


async def load_graph(runtime: Runtime, source: Source, limit: str) -> Graph:
    """`limit` names the setting that bounds the nodes. Do not change the graph: it is shared."""
    if isinstance(source, InlineGraph):
        graph = await in_thread(_build, source)
    elif isinstance(source, NamedGraph):
        graph = await _read(runtime, source.name)
    elif isinstance(source, Generated):
        graph = await generate(runtime, source, limit)
    else:
        if source.max_nodes is not None and source.max_nodes < 2:
            raise BadInputError(
                f"graph.measured.maxNodes: {source.max_nodes} is too few; give 2 or more"
            )
        version = await history_version(runtime, source.selection)
        key = "measured graph", source.level, version, await runtime.versions("probes")
        graph, traffic = await runtime.cache.get(key, lambda: _measure(runtime, source))
        if source.max_nodes is not None:
            graph = await in_thread(busiest, graph, traffic, source.max_nodes)
    advice = "give maxNodes" if isinstance(source, Measured) else "use a part of the graph"
    runtime.settings.check(limit, len(graph), "graph, in nodes", advice)
    return graph


async def list_graphs(runtime: Runtime, first: int, after: str | None) -> Page[GraphSummary]:
    check_first(runtime.settings, first)
    async with runtime.database.read() as tx:
        rows = await store.summaries_after(tx, read_cursor(after, str), first + 1)
    count = counter(runtime, store.count)
    return page_of(rows, first, lambda row: row.name, count)


async def find_graph(runtime: Runtime, name: str) -> GraphSummary | None:
    async with runtime.database.read() as tx:
        return await store.summary(tx, name)


async def delete_graph(runtime: Runtime, name: str) -> None:
    async with runtime.database.write() as tx:
        if not await store.delete(tx, name):
            raise _no_such_graph("name", name)


def _build(source: InlineGraph) -> Graph:
    builder, place = GraphBuilder(), ""
    try:
        for number, node in enumerate(source.nodes):
            place = f"nodes[{number}]"
            builder.add_node(node)
        for number, edge in enumerate(source.edges):
            place = f"edges[{number}]"
            if len(edge) != 2:
                raise BadInputError(f"an edge is a list of two node ids, not of {len(edge)}")
            builder.add_edge(edge[0], edge[1], create=not source.nodes)
    except BadInputError as error:
        raise BadInputError(f"graph.inline.{place}: {error}") from None
    return builder.build()


async def _read(runtime: Runtime, name: str) -> Graph:
    async def load() -> Graph:
        async with runtime.database.read() as tx:
            if (graph := await store.read(tx, name)) is None:
                raise _no_such_graph("graph.stored", name)
        return graph

    if (summary := await find_graph(runtime, name)) is None:
        raise _no_such_graph("graph.stored", name)
    return await runtime.cache.get(("graph", name, summary.imported_at), load)


async def _measure(runtime: Runtime, source: Measured) -> tuple[Graph, Traffic]:
    history = await load_history(runtime, source.selection)
    addresses = history.paths.addresses
    probes, located = (
        await find_probes(runtime, history.probes),
        await locations(runtime, addresses),
    )
    places = _places(history.probes, probes), _places(addresses, located)
    if source.level is GraphLevel.AS:
        graph = await in_thread(as_graph, history, *places)
        asns = [int(name.removeprefix("AS")) for name in graph.ids]
        graph.labels[:] = map((await as_names(runtime, asns)).get, asns)
        names = [
            f"AS{asn}" for asn in (*history.probe_asns.tolist(), *history.address_asns.tolist())
        ]
    else:
        graph = await in_thread(router_graph, history, *places)
        labels = {address: place.device or place.city for address, place in located.items()}
        graph.labels[:] = map(labels.get, graph.ids)
        names = [*(f"probe:{probe}" for probe in history.probes), *addresses]
    return graph, await in_thread(_describe, graph, history, names, source.level)


def _describe(graph: Graph, history: History, names: list[str], level: GraphLevel) -> Traffic:
    """Give the nodes their attributes. `names` has the node id of each probe, then each address."""
    nodes = np.array([graph.index.get(name, ABSENT) for name in names], np.int64)
    probe_nodes, address_nodes = np.split(nodes, [len(history.probes)])
    traffic = count_traffic(graph, history, probe_nodes, address_nodes)
    asns = dict(
        zip(names, (*history.probe_asns.tolist(), *history.address_asns.tolist()), strict=True)
    )
    is_as = level is GraphLevel.AS
    targets = {f"AS{asn}" for asn in history.target_asns.tolist()} if is_as else history.targets
    types = dict.fromkeys(names[: len(history.probes)], "probe") | dict.fromkeys(targets, "target")
    for node, (name, pairs) in enumerate(zip(graph.ids, traffic.nodes.tolist(), strict=True)):
        kind = types.get(name, "transit" if is_as else "router")
        graph.attributes[node] = {"type": kind, "pairs": pairs} | (
            {"asn": asns[name]} if asns[name] else {}
        )
    return traffic


def _places(names: Sequence[str], known: Mapping[str, KnownProbe | Location]) -> Points:
    found = (known.get(name, Location()) for name in names)
    return np.array([(item.latitude, item.longitude) for item in found], np.float64).reshape(-1, 2)


def _no_such_graph(argument: str, name: str) -> NotFoundError:
    return NotFoundError(
        f"{argument}: there is no graph {name[:255]!r}; `graphs` lists those that were imported"
    )
