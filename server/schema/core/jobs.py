"""Background work."""

from datetime import datetime

import strawberry


@strawberry.type
class FailedJob:
    """A background job that kept failing, and was set aside so that it is not tried for ever."""

    id: strawberry.ID
    """Its id."""
    kind: str
    """`infer` for routing events, or `anycast` for migrations."""
    queued_at: datetime
    """When it was queued, as by an import."""
    attempts: int
    """How often it has failed."""
    problem: str
    """Why it failed the last time."""
