"""The latest RTTs of chosen paths."""

from typing import cast

from server.schema.core.context import Info
from server.schema.core.roots import query
from server.schema.trends import PathInput, PathTrend
from server.services.traceroutes import trends


@query("POST /path-trends")
async def path_trends(info: Info, paths: list[PathInput], last: int = 60) -> list[PathTrend]:
    """The latest RTTs of many paths at once, for small charts. Unknown paths are left out.

    Args:
        paths: As `pathHealth` names them.
        last: How many traceroutes of each.
    """
    wanted = [(str(path.probe), path.target) for path in paths]
    return cast(list[PathTrend], await trends.path_trends(info.context.runtime, wanted, last))
