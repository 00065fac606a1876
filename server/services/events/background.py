"""Stored events follow the imports."""

from typing import Any

import msgspec
import numpy as np

from server.engine.events.empathy import infer_by_empathy
from server.engine.paths.history import History
from server.records import Traceroute
from server.services.core.runtime import Runtime
from server.services.events.advancing import Span
from server.services.events.tracking import Method, plan_work, track
from server.services.events.upkeep import JOB, update_events
from server.store.database import Transaction
from server.store.runs import StoredRuns

_PATHS = ("192.0.2.1 192.0.2.9", "192.0.2.2 192.0.2.9")


async def _infer(runtime: Runtime, tx: Transaction, payloads: list[Any]) -> None:
    spans = [span for payload in payloads for span in msgspec.convert(payload, list[Span])]
    await update_events(runtime, tx, spans)


def warm_up_tracking() -> None:
    one, none = np.ones(1, np.int64), np.zeros(1, np.int64)
    times, replies = np.ones(2, np.float32), np.frombuffer(b"", np.uint8)
    ids = one, np.ones(1), one, none, none, none, one > 0, none
    stored = StoredRuns(*ids, times, replies, {1: _PATHS[0]})
    track(stored, list(plan_work([(1, "probe", "192.0.2.9", "")]).values()), Method(1.0, 0.0))


def warm_up_empathy() -> None:
    runs = (Traceroute("probe", "192.0.2.9", n, path, bytes(8)) for n, path in enumerate(_PATHS))
    infer_by_empathy(History.from_records(runs))


JOBS = {JOB: _infer}
WARM_UPS = [warm_up_tracking, warm_up_empathy]
