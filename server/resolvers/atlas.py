"""Following RIPE Atlas measurements."""

from datetime import datetime
from typing import cast

from server.schema.atlas import AtlasFollow
from server.schema.core.context import Info
from server.schema.core.roots import mutation, query
from server.schema.core.scalars import Long
from server.services.atlas import follows


@query("GET /atlas/follows")
async def atlas_follows(info: Info) -> list[AtlasFollow]:
    """The RIPE Atlas measurements that are followed, by id."""
    return cast(list[AtlasFollow], await follows.list_follows(info.context.runtime))


@mutation("POST /atlas/follows", status=202)
async def follow_atlas_measurement(
    info: Info, measurement: Long, since: datetime | None = None
) -> AtlasFollow:
    """Keep a RIPE Atlas traceroute measurement up to date. `atlasFollows` shows how that goes.

    Args:
        measurement: Its id at Atlas.
        since: Fetch earlier results from this time on. By default those of the last day.
    """
    return cast(AtlasFollow, await follows.follow(info.context.runtime, measurement, since))


@mutation("DELETE /atlas/follows/{measurement}", status=204)
async def unfollow_atlas_measurement(info: Info, measurement: Long) -> bool:
    """Stop following a measurement. Its traceroutes stay. The answer is always true.

    Args:
        measurement: Its id at Atlas.
    """
    await follows.unfollow(info.context.runtime, measurement)
    return True
