"""RIPE Atlas measurements that the server keeps up to date."""

from datetime import datetime

import strawberry

from server.records.atlas import FollowState
from server.schema.core.scalars import Long

strawberry.enum(FollowState, name="AtlasFollowState")


@strawberry.type
class AtlasFollow:
    """A RIPE Atlas traceroute measurement whose results are stored as they come."""

    measurement: Long
    """Its id at Atlas."""
    state: FollowState
    """How it stands."""
    since: datetime | None
    """The time from which results were asked for. Null: from a day before it was taken up."""
    complete_until: datetime | None
    """Results up to this time are stored. After a restart, fetching goes on from here."""
    stored: Long
    """Traceroutes that it has added."""
    rejected: Long
    """Results that could not be read."""
    problem: str | None
    """Why it is retrying or has failed."""
