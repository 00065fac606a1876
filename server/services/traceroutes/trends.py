"""The latest RTTs of chosen paths."""

from collections.abc import Sequence

from server.addresses import canonical
from server.errors import BadInputError
from server.services.core.runtime import Runtime
from server.store import trends

_LONGEST = 500  # points: more than a small chart has pixels


async def path_trends(
    runtime: Runtime, paths: Sequence[tuple[str, str]], last: int
) -> list[trends.Trend]:
    runtime.settings.check("max_page_size", len(paths), "paths", "ask for fewer")
    if not 1 <= last <= _LONGEST:
        raise BadInputError(f"last: give a number from 1 to {_LONGEST}")
    stored = ((probe, canonical(it) or it.lower().rstrip(".")) for probe, it in paths)
    async with runtime.database.read() as tx:
        return await trends.latest(tx, list(dict.fromkeys(stored)), last)
