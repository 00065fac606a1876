"""The lasting changes of one pair's RTT."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from server.engine.events.rtt_changes import end_rtts, find_changes
from server.engine.paths.history import History
from server.engine.times import moment
from server.records import Selection
from server.services.core.runtime import Runtime
from server.services.core.selection import check_range, resolve
from server.services.traceroutes.history import history_version, load_history


@dataclass(frozen=True)
class RttChange:
    time: datetime
    before: float | None
    after: float | None


async def find_rtt_changes(
    runtime: Runtime, probe: str, target: str, since: datetime | None, until: datetime | None
) -> list[RttChange]:
    check_range(since, until, "since")
    selection = Selection((target,), (probe,), None, since, until)
    rows = await resolve(runtime, selection, targets_argument="target")

    async def compute() -> list[RttChange]:
        return await runtime.executor.run(
            changes_in, await load_history(runtime, rows, hop_rtts=True)
        )

    return await runtime.cache.get(("RTT changes", await history_version(runtime, rows)), compute)


def changes_in(history: History) -> list[RttChange]:
    """The two address families of a name are two series."""
    is_v6 = np.array([":" in it for it in history.targets], np.bool_)[history.target]
    changes = []
    for rows in map(np.flatnonzero, (~is_v6, is_v6)):
        rows = rows[np.argsort(history.time[rows], kind="stable")]
        for place, before, after in find_changes(end_rtts(history, rows)):
            changes.append(RttChange(moment(history.time[rows[place]]), before, after))
    return sorted(changes, key=lambda it: it.time)
