"""The column layout of one source's paths."""

from collections.abc import Mapping
from dataclasses import replace

from server.engine.columns.drawing import ColumnLayout
from server.engine.columns.layout import ColumnOptions, lay_out_columns
from server.engine.columns.paths import PathSet
from server.services.core.cache import digest
from server.services.core.compute.executor import in_thread
from server.services.core.ranges import check_between
from server.services.core.runtime import Runtime
from server.services.layouts.columns.imported import ImportedFiles, as_inline
from server.services.layouts.columns.inline import InlinePaths, inline_paths
from server.services.layouts.columns.stored import StoredPaths, stored_paths, stored_version


async def column_layout(
    runtime: Runtime,
    source: InlinePaths | StoredPaths | ImportedFiles,
    options: ColumnOptions,
    column_names: Mapping[str, str] | None = None,
) -> ColumnLayout:
    for argument, length in (
        ("nodeSpacing", options.node_spacing),
        ("rowSpacing", options.row_spacing),
        ("width", options.width),
        ("height", options.height),
    ):
        if length is not None:
            check_between(argument, length, 0.001, 100_000)
    options = replace(options, seed=options.seed % 2**32)
    own_names = dict(column_names or {})
    if isinstance(source, ImportedFiles):
        source, imported_names = await as_inline(runtime, source)
        own_names = imported_names | own_names

    async def compute() -> ColumnLayout:
        if isinstance(source, StoredPaths):
            paths, names = await stored_paths(runtime, source)
        else:
            paths, names = await in_thread(inline_paths, source), {}
        _check_size(runtime, paths)
        return await runtime.executor.run(lay_out_columns, paths, options, names | own_names)

    version = await stored_version(runtime, source) if isinstance(source, StoredPaths) else None
    key = "columns", await in_thread(digest, source, own_names), version, options
    return await runtime.cache.get(key, compute)


def _check_size(runtime: Runtime, paths: PathSet) -> None:
    check = runtime.settings.check
    check("max_column_nodes", len(paths.ids), "source, in nodes", "use fewer paths")
    check("max_column_count", len(set(paths.columns)), "source, in columns", "use coarser groups")
