"""Stored events follow the imports."""

from typing import Any

import msgspec

from server.engine.events.empathy import infer_by_empathy
from server.engine.events.refined import infer_refined
from server.engine.paths.history import History
from server.records import Traceroute
from server.services.core.runtime import Runtime
from server.services.events.surveying import Span
from server.services.events.upkeep import JOB, update_events
from server.store.database import Transaction


async def _infer(runtime: Runtime, tx: Transaction, payloads: list[Any]) -> None:
    spans = [span for payload in payloads for span in msgspec.convert(payload, list[Span])]
    await update_events(runtime, tx, [span for span in spans if span.target])


def warm_up_inference() -> None:
    paths = ("192.0.2.1 192.0.2.9", "192.0.2.2 192.0.2.9")
    history = History.from_records(
        Traceroute("probe", "192.0.2.9", 60.0 * number, path, bytes(8))
        for number, path in enumerate(paths)
    )
    infer_refined(history)
    infer_by_empathy(history)


JOBS = {JOB: _infer}
WARM_UPS = [warm_up_inference]
