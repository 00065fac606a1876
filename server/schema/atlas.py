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
    fetched_until: datetime | None
    """What Atlas has offered up to this time is stored. Late results may still be added."""
    complete_until: datetime | None
    """All results before this time are stored. It trails by HOPSCOPE_ATLAS_LATE_SECONDS."""
    stored: Long
    """Traceroutes that it has added."""
    rejected: Long
    """Results that could not be read."""
    problem: str | None
    """Why it is retrying or has failed."""
