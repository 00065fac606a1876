"""The state of the server."""

from datetime import datetime

import strawberry

from server.schema.core.scalars import Long


@strawberry.type
class Status:
    """What is stored, and how far background work lags."""

    version: str
    """Hopscope's version."""
    probes: int
    """Probes that are known."""
    targets: int
    """Target addresses that have traceroutes."""
    traceroutes: Long
    """Traceroutes stored."""
    unusable_traceroutes: Long
    """Those of them with neither a target address nor a target name, which inference ignores."""
    first_seen: datetime | None
    """The time of the earliest traceroute."""
    last_seen: datetime | None
    """The time of the latest traceroute."""
    queued_jobs: int
    """Background jobs, such as inference, that are due and not yet done."""
    job_lag_seconds: float
    """How long the oldest of them has waited."""
    failed_jobs: int
    """Background jobs that kept failing and were set aside; see `failedJobs`."""
    database_bytes: Long
    """The size of the database on disk."""
    database_version: str
    """PostgreSQL's version."""
