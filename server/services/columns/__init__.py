"""The column layout of one source's paths."""

import asyncio
from dataclasses import replace

from server.engine.columns.drawing import ColumnLayout
from server.engine.columns.layout import Options, lay_out_columns
from server.engine.columns.paths import PathSet
from server.errors import BadInputError
from server.services.columns.inline import Inline, inline_paths
from server.services.columns.stored import Stored, stored_paths, stored_version
from server.services.compute.cache import digest
from server.services.runtime import Runtime

_SPACINGS = (0.001, 1e6)


async def column_layout(
    runtime: Runtime, source: Inline | Stored, options: Options
) -> ColumnLayout:
    for name, spacing in ("nodeSpacing", options.node_spacing), ("rowSpacing", options.row_spacing):
        if spacing is not None and not _SPACINGS[0] <= spacing <= _SPACINGS[1]:
            raise BadInputError(
                f"{name}: {spacing} is not a number from {_SPACINGS[0]} to {_SPACINGS[1]:,.0f}"
            )
    options = replace(options, seed=options.seed % 2**32)

    async def compute() -> ColumnLayout:
        if isinstance(source, Stored):
            paths, names = await stored_paths(runtime, source)
        else:
            paths, names = await asyncio.to_thread(inline_paths, source), {}
        _check_size(runtime, paths)
        return await runtime.executor.run(lay_out_columns, paths, options, names)

    version = await stored_version(runtime, source) if isinstance(source, Stored) else None
    key = "columns", await asyncio.to_thread(digest, source), version, options
    return await runtime.cache.get(key, compute)


def _check_size(runtime: Runtime, paths: PathSet) -> None:
    check = runtime.settings.check
    check("max_column_nodes", len(paths.ids), "source, in nodes", "use fewer paths")
    check("max_column_count", len(set(paths.columns)), "source, in columns", "use coarser groups")
