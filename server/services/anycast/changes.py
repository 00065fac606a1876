"""What follows when a service's observations or settings change."""

from collections.abc import Sequence

from server.store import feed, jobs
from server.store.anycast import services
from server.store.database import Transaction

JOB = jobs.JobKind.ANYCAST
STEPS_TOPIC = "anycast-steps"
"""Says that a service's steps have changed from a time on. Live maps follow it."""


async def announce(tx: Transaction, service: str, spans: Sequence[tuple[int, int]]) -> None:
    """`spans` are the first and last times, in microseconds, of the observations concerned."""
    await services.changed(tx, service)
    if spans:
        await jobs.enqueue(tx, JOB, {"service": service, "spans": spans})
    since = min((first for first, _ in spans), default=None)
    await feed.publish(tx, STEPS_TOPIC, [("changed", service, {"since": since})])
