"""Empties the outbox. Each receiver has a task of its own, so a dead one holds up no other."""

import asyncio
import logging
import random
from datetime import UTC, datetime, timedelta
from itertools import chain

import msgspec

from server.errors import BusyError
from server.integrations import alertmanager, outbound, webhooks
from server.records.alarms import Attempt, DeliveryState, ReceiverKind
from server.services.core.runtime import Runtime
from server.store import alarms, outbox
from server.store.tables.alarms import AlarmRow, DeliveryRow, ReceiverRow

log = logging.getLogger(__name__)

_POLL_SECONDS = 1
_LEASE_MARGIN_SECONDS = 5
_GONE = 410
_LOGGED_ATTEMPTS = 50


async def dispatch(runtime: Runtime) -> None:
    busy: dict[int, asyncio.Task[None]] = {}
    repeat = runtime.settings.alertmanager_repeat_seconds
    try:
        with runtime.signals.watch(outbox.SIGNAL) as watch:
            while True:
                async with runtime.database.read() as tx:
                    waiting = await outbox.receivers_with_work(tx, repeat)
                busy = {number: task for number, task in busy.items() if not task.done()}
                for number in set(waiting) - busy.keys():
                    busy[number] = asyncio.create_task(_serve(runtime, number))
                await watch.wait(min(_POLL_SECONDS, repeat))
    finally:
        for task in busy.values():
            task.cancel()
        await asyncio.gather(*busy.values(), return_exceptions=True)


async def _serve(runtime: Runtime, number: int) -> None:
    """No connection is held while a receiver is slow: a lease keeps other servers away."""
    lease = runtime.settings.delivery_timeout_seconds + _LEASE_MARGIN_SECONDS
    try:
        while True:
            async with runtime.database.write() as tx:
                receiver = await outbox.receiver(tx, number)
                if receiver is None or not receiver.enabled:
                    return
                delivery = await outbox.claim(tx, number, lease)
            if delivery:
                await attempt(runtime, receiver, delivery)
            if receiver.kind is ReceiverKind.ALERTMANAGER:
                await _repeat_alerts(runtime, receiver)
            if delivery is None:
                return
    except BusyError:
        pass  # the lease runs out, and the delivery is made again
    except Exception:
        log.exception("could not serve receiver %d", number)


async def attempt(runtime: Runtime, receiver: ReceiverRow, delivery: DeliveryRow) -> DeliveryRow:
    """Send once, and record the outcome."""
    body = delivery.body
    if receiver.kind is ReceiverKind.ALERTMANAGER and delivery.alarm_id:
        async with runtime.database.read() as tx:
            current = await alarms.find(tx, alarms.AlarmFilter(ids=[delivery.alarm_id]))
        body = _alerts(runtime, current)
    outcome = await _post(runtime, receiver, delivery.message_id, body)
    async with runtime.database.write() as tx:
        row = await outbox.delivery(tx, delivery.id, lock=True)
        if row is None:  # its receiver was deleted meanwhile
            return delivery
        row.body = body
        _settle(row, outcome, runtime.settings.delivery_retry_seconds, await outbox.now(tx))
        if outcome.status == _GONE and (gone := await outbox.receiver(tx, receiver.id)):
            gone.enabled = False
    return row


def _settle(row: DeliveryRow, outcome: Attempt, delays: tuple[float, ...], now: datetime) -> None:
    row.attempts = [*row.attempts, outcome][-_LOGGED_ATTEMPTS:]
    if outcome.succeeded:
        row.state, row.due_at = DeliveryState.DELIVERED, None
    elif row.state is DeliveryState.PENDING and row.failures < len(delays):
        delay = max(delays[row.failures] * random.uniform(1, 1.2), outcome.retry_after or 0)
        row.failures, row.due_at = row.failures + 1, now + timedelta(seconds=delay)
    else:
        row.state, row.due_at = DeliveryState.FAILED, None


async def _repeat_alerts(runtime: Runtime, receiver: ReceiverRow) -> None:
    """Alertmanager forgets its alerts when it restarts, and resolves those not heard of again."""
    async with runtime.database.write() as tx:
        repeat = runtime.settings.alertmanager_repeat_seconds
        if not await outbox.claim_repeat(tx, receiver.id, repeat):
            return
        recently = await outbox.now(tx) - alertmanager.REPEAT_RESOLVED
        followed = await outbox.followed_alarms(tx, receiver.id, recently)
    if followed:
        await _post(runtime, receiver, "a repeat", _alerts(runtime, followed))


def _alerts(runtime: Runtime, rows: list[AlarmRow]) -> bytes:
    now = datetime.now(UTC)
    alerts = (alertmanager.alerts_of(alarm, now, runtime.settings) for alarm in rows)
    return msgspec.json.encode(list(chain.from_iterable(alerts)))


async def _post(runtime: Runtime, receiver: ReceiverRow, message: str, body: bytes) -> Attempt:
    url, headers = receiver.url, {"Content-Type": "application/json"}
    if receiver.kind is ReceiverKind.WEBHOOK:
        headers = webhooks.signed_headers(message, body, receiver.key, datetime.now(UTC))
    elif receiver.kind is ReceiverKind.ALERTMANAGER:
        url = alertmanager.endpoint_of(url)
    headers = receiver.headers | headers
    allow_list = runtime.settings.receiver_allow_list
    timeout = runtime.settings.delivery_timeout_seconds
    outcome = await outbound.post(url, body, headers, allow_list=allow_list, timeout=timeout)
    if not outcome.succeeded:
        reason = outcome.error or f"HTTP {outcome.status}"
        log.warning("receiver %d did not take %s: %s", receiver.id, message, reason)
    return outcome
