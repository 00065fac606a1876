"""Imports nodes' names and columns under a name, for the column layout."""

from server.formats.columns import read_nodes
from server.records.columns import ColumnFileKind, NodeRecord
from server.services.imports import Import, Importer
from server.store import column_files


async def _run(run: Import) -> None:
    settings, nodes = run.runtime.settings, dict[str, NodeRecord]()
    async for batch in run.batches(read_nodes(run.stream, max_record=settings.max_record_bytes)):
        nodes |= {node.id: node for node in batch}
        settings.check("max_column_nodes", len(nodes), "the file, in nodes", "import fewer")
    name, records = run.options["name"], list(nodes.values())
    if records and await column_files.save(run.tx, ColumnFileKind.NODES, name, records):
        run.summary.stored = len(records)


IMPORTER = Importer(
    description="A table of `id,name,column,column name`, which describes the nodes of imported "
    "paths for the column layout.",
    run=_run,
    options={"name": "The id by which queries refer to the table. An older one is replaced."},
    required=("name",),
)
