"""Receivers, and their log of deliveries."""

import re
import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from server.errors import BadInputError, NotFoundError
from server.integrations import webhooks
from server.integrations.outbound import allowed_addresses, parse_url
from server.records.alarms import DeliveryState, ReceiverKind, Rule
from server.services.alarms.handling import checked_text, last_id, number_of
from server.services.alarms.notifications import trial_notification
from server.services.alarms.rules import with_plain_addresses
from server.services.alarms.sending import attempt
from server.services.core.paging import Page, check_first, counter, page_of
from server.services.core.runtime import Runtime
from server.store import alarms, outbox
from server.store.database import Transaction
from server.store.tables.alarms import DeliveryRow, ReceiverRow

_MOST_RECEIVERS = 200
_MOST_HEADERS = 20
_HEADER_NAME = re.compile(r"[\w.-]{1,100}", re.ASCII)
_HEADER_VALUE = re.compile("[ -~]{1,8000}")
_OWN_HEADERS = re.compile(
    "host|connection|expect|te|upgrade|transfer-encoding|content-.*|webhook-.*", re.IGNORECASE
)


@dataclass(frozen=True)
class NewReceiver:
    receiver: ReceiverRow
    secret: str | None


def origin_of(receiver: ReceiverRow) -> str:
    """All of its URL that is safe to show again."""
    url = parse_url(receiver.url)
    return f"{url.scheme}://{url.netloc.decode()}"


async def list_receivers(runtime: Runtime) -> list[ReceiverRow]:
    async with runtime.database.read() as tx:
        return await outbox.receivers(tx)


async def create_receiver(
    runtime: Runtime,
    kind: ReceiverKind,
    name: str,
    url: str,
    *,
    rules: Sequence[Rule] = (),
    headers: Sequence[tuple[str, str]] = (),
    event_types: Sequence[str] = (),
    url_argument: str = "input.url",
) -> NewReceiver:
    row = ReceiverRow(
        name=checked_text(name, "input.name", 255),
        kind=kind,
        url=await _checked_url(runtime, url, url_argument),
        key=secrets.token_bytes(32),
        rules=list(map(with_plain_addresses, rules)),
        headers=_checked_headers(headers),
        event_types=list(event_types),
    )
    async with runtime.database.write() as tx:
        if len(await outbox.receivers(tx)) >= _MOST_RECEIVERS:
            raise BadInputError(f"there are {_MOST_RECEIVERS} receivers; delete one first")
        await outbox.save(tx, row)
    return NewReceiver(row, webhooks.secret_of(row.key) if kind is ReceiverKind.WEBHOOK else None)


async def update_receiver(
    runtime: Runtime, receiver: str, changes: Mapping[str, Any]
) -> ReceiverRow:
    changes = dict(changes)
    if "url" in changes:
        await _checked_url(runtime, changes["url"], "input.url")
    if "name" in changes:
        checked_text(changes["name"], "input.name", 255)
    if "rules" in changes:
        changes["rules"] = list(map(with_plain_addresses, changes["rules"]))
    if "headers" in changes:
        changes["headers"] = _checked_headers(changes["headers"])
    async with runtime.database.write() as tx:
        row = await _get(tx, receiver)
        origin = origin_of(row)
        row.sqlmodel_update(changes)
        # Otherwise whoever may change a receiver could have its secrets sent to them.
        if row.headers and "headers" not in changes and origin_of(row) != origin:
            raise BadInputError("input.headers: give them again with a URL at another host")
        await outbox.save(tx, row)
    return row


async def delete_receiver(
    runtime: Runtime, receiver: str, kind: ReceiverKind | None = None
) -> None:
    async with runtime.database.write() as tx:
        await tx.lock(alarms.LOCK)  # an alarm may be about to get a delivery for it
        await outbox.delete(tx, await _get(tx, receiver, kind))


async def send_test(runtime: Runtime, receiver: str) -> DeliveryRow:
    """One attempt, made now and not repeated. It goes into the log like any other."""
    async with runtime.database.write() as tx:
        row = await _get(tx, receiver)
        delivery = trial_notification(row, await outbox.now(tx), runtime.settings)
        delivery.state, delivery.due_at = DeliveryState.FAILED, None  # until it is known better
        await outbox.save(tx, delivery)
    return await attempt(runtime, row, delivery)


async def list_deliveries(
    runtime: Runtime,
    receiver: str | None,
    alarm: str | None,
    state: DeliveryState | None,
    first: int,
    after: str | None,
) -> Page[DeliveryRow]:
    check_first(runtime.settings, first)
    ids = {"receiver_id": receiver, "alarm_id": alarm}
    equal: dict[str, object] = {name: number_of(v) for name, v in ids.items() if v is not None}
    equal |= {"state": state} if state else {}
    async with runtime.database.read() as tx:
        rows = await outbox.deliveries(tx, equal, last_id(after), first + 1)
    count = counter(runtime, outbox.count_deliveries, equal)
    return page_of(rows, first, lambda delivery: [delivery.id], count)


async def replay(runtime: Runtime, delivery: str) -> DeliveryRow:
    """Queue a delivery again, with the same id and body and a new run of attempts."""
    async with runtime.database.write() as tx:
        row = await outbox.delivery(tx, number_of(delivery), lock=True)
        if row is None:
            raise NotFoundError(f"id: there is no delivery {delivery[:40]!r}")
        row.state, row.due_at, row.failures = DeliveryState.PENDING, await outbox.now(tx), 0
        await outbox.save(tx, row)
    return row


async def _get(tx: Transaction, receiver: str, kind: ReceiverKind | None = None) -> ReceiverRow:
    row = await outbox.receiver(tx, number_of(receiver))
    if row is None or kind not in (None, row.kind):
        raise NotFoundError(f"id: there is no receiver {receiver[:40]!r}")
    return row


async def _checked_url(runtime: Runtime, url: str, argument: str) -> str:
    """Only to tell of a mistake early: the address is checked again at every attempt."""
    try:
        await allowed_addresses(parse_url(url), runtime.settings.receiver_allow_list)
    except BadInputError as error:
        raise BadInputError(f"{argument}: {error}") from None
    return checked_text(url, argument)


def _checked_headers(headers: Sequence[tuple[str, str]]) -> dict[str, str]:
    """No error repeats a value, which may be a secret."""
    if len(headers) > _MOST_HEADERS:
        raise BadInputError(f"input.headers: give at most {_MOST_HEADERS}")
    for name, value in headers:
        if not _HEADER_NAME.fullmatch(name):
            raise BadInputError("input.headers: a name may hold only letters, digits and - _ .")
        if _OWN_HEADERS.fullmatch(name):
            raise BadInputError(f"input.headers: Hopscope sets {name} itself")
        if not _HEADER_VALUE.fullmatch(value.strip()):
            raise BadInputError(f"input.headers: give {name} 1 to 8,000 printable ASCII characters")
    checked = {name.lower(): value.strip() for name, value in headers}
    if len(checked) < len(headers):
        raise BadInputError("input.headers: give each name once")
    return checked
