"""Imported files of paths and nodes."""

from dataclasses import dataclass
from itertools import chain

import msgspec

from server.engine.columns.paths import NodeDetails
from server.errors import NotFoundError
from server.formats.text.values import quoted
from server.records.columns import ColumnFileKind, NodeRecord
from server.services.core.compute.executor import in_thread
from server.services.core.runtime import Runtime
from server.services.layouts.columns.inline import InlinePaths
from server.store import column_files as store
from server.store.column_files import FileSummary


@dataclass(frozen=True)
class ImportedFiles:
    paths: str
    nodes: str | None


async def list_files(runtime: Runtime) -> list[FileSummary]:
    async with runtime.database.read() as tx:
        return await store.summaries(tx)


async def delete_file(runtime: Runtime, kind: ColumnFileKind, name: str) -> None:
    async with runtime.database.write() as tx:
        if not await store.delete(tx, kind, name):
            raise _no_such_file("name", kind, name)


async def as_inline(runtime: Runtime, source: ImportedFiles) -> tuple[InlinePaths, dict[str, str]]:
    """The files' content as a request would give it, and the names of its columns."""
    async with runtime.database.read() as tx:
        paths = await store.read(tx, ColumnFileKind.PATHS, source.paths)
        wanted = source.paths if source.nodes is None else source.nodes
        nodes = await store.read(tx, ColumnFileKind.NODES, wanted)
    if paths is None:
        raise _no_such_file("source.imported.paths", ColumnFileKind.PATHS, source.paths)
    if nodes is None and source.nodes is not None:
        raise _no_such_file("source.imported.nodes", ColumnFileKind.NODES, source.nodes)
    return await in_thread(_decode, paths, nodes or b"[]")


def _decode(paths_json: bytes, nodes_json: bytes) -> tuple[InlinePaths, dict[str, str]]:
    paths = msgspec.json.decode(paths_json, type=list[list[str]])
    records = msgspec.json.decode(nodes_json, type=list[NodeRecord])
    source = paths[0][0]
    nodes = dict.fromkeys(chain.from_iterable(paths), NodeDetails())
    nodes |= {it.id: NodeDetails(it.name, it.column) for it in records}
    forward = [path for path in paths if path[0] == source]
    reverse = [path for path in paths if path[0] != source]
    names = {it.column: it.column_name for it in records if it.column and it.column_name}
    return InlinePaths(forward, reverse, list(nodes.items())), names


def _no_such_file(argument: str, kind: ColumnFileKind, name: str) -> NotFoundError:
    return NotFoundError(
        f"{argument}: no {kind} were imported as {quoted(name)}; `columnFiles` lists the files"
    )
