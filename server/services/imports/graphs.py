"""Imports a graph under a name, in place of any graph of that name."""

import asyncio

from server.formats.graphs import read_graph
from server.services.imports import Import, Importer
from server.store import graphs


async def _run(run: Import) -> None:
    limit, summary = run.runtime.settings.max_graph_bytes, run.summary
    file = await asyncio.to_thread(read_graph, run.stream, max_bytes=limit)
    summary.read += file.read
    summary.rejected += file.rejected
    summary.errors += file.errors
    summary.skipped = file.graph.self_loops
    if await graphs.save(run.tx, run.options["name"], file.graph):
        summary.stored = file.read - file.rejected - summary.skipped - file.graph.repeated_edges


IMPORTER = Importer(
    description="A graph: GraphML, GML, node-link JSON, GeoJSON, an edge list or CAIDA's AS "
    "relationships. Self-loops count as skipped, and repeated edges as duplicates.",
    run=_run,
    options={"name": "The id by which queries refer to the graph. An older one is replaced."},
    required=("name",),
)
