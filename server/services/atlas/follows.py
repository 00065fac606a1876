"""The list of measurements that the server keeps up to date."""

from datetime import UTC, datetime

from server.errors import BadInputError, NotFoundError
from server.services.core.runtime import Runtime
from server.store import atlas as store
from server.store.atlas import Follow

MAX_FOLLOWS = 100
"""Each is a subscription, and some requests an hour, to a service that others use too."""


async def list_follows(runtime: Runtime) -> list[Follow]:
    async with runtime.database.read() as tx:
        return await store.follows(tx)


async def follow(runtime: Runtime, measurement: int, since: datetime | None) -> Follow:
    if measurement < 1:
        raise BadInputError(f"measurement: {measurement} is not the id of an Atlas measurement")
    if since is not None and not 0 < since.timestamp() <= datetime.now(UTC).timestamp():
        raise BadInputError("since: give a time between 1970 and now")
    async with runtime.database.write() as tx:
        started = await store.start(tx, measurement, since)
        if sum(other.is_active for other in await store.follows(tx)) > MAX_FOLLOWS:
            raise BadInputError(
                f"measurement: {MAX_FOLLOWS} are followed already; unfollow one of them first"
            )
    return started


async def unfollow(runtime: Runtime, measurement: int) -> None:
    async with runtime.database.write() as tx:
        if not await store.stop(tx, measurement):
            raise NotFoundError(
                f"measurement: {measurement} is not followed; `atlasFollows` lists those that are"
            )
