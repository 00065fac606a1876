"""Receivers of alarms, and deliveries to them."""

from typing import cast

from strawberry import ID

from server.records.alarms import DeliveryState
from server.schema.alarms.receivers import (
    Delivery,
    DeliveryConnection,
    NewReceiver,
    Receiver,
    ReceiverChanges,
    ReceiverInput,
    to_headers,
    to_rules,
)
from server.schema.core.context import Info
from server.schema.core.roots import given, mutation, query
from server.services.alarms import receivers as service
from server.services.core.access import Scope


@query("GET /receivers", scope=Scope.ADMIN)
async def receivers(info: Info) -> list[Receiver]:
    """The chats, webhooks, Alertmanagers and TMF642 listeners that are told of alarms."""
    return cast(list[Receiver], await service.list_receivers(info.context.runtime))


@mutation("POST /receivers", status=201)
async def create_receiver(info: Info, input: ReceiverInput) -> NewReceiver:
    """Add a receiver. Its address must be in the server's allow-list.

    Args:
        input: Where it is, and what it gets.
    """
    made = await service.create_receiver(
        *(info.context.runtime, input.kind, input.name, input.url),
        rules=to_rules(input.rules),
        headers=to_headers(input.headers),
    )
    return cast(NewReceiver, made)


@mutation("PATCH /receivers/{id}")
async def update_receiver(info: Info, id: ID, input: ReceiverChanges) -> Receiver:
    """Change a receiver.

    Args:
        id: The receiver.
        input: The fields to change.
    """
    changes = given(input) | ({"rules": to_rules(input.rules.value)} if input.rules else {})
    changes |= {"headers": to_headers(input.headers.value)} if input.headers else {}
    return cast(Receiver, await service.update_receiver(info.context.runtime, id, changes))


@mutation("DELETE /receivers/{id}", status=204)
async def delete_receiver(info: Info, id: ID) -> bool:
    """Delete a receiver with its deliveries. The answer is always true.

    Args:
        id: The receiver.
    """
    await service.delete_receiver(info.context.runtime, id)
    return True


@mutation("POST /receivers/{id}/test")
async def test_receiver(info: Info, id: ID) -> Delivery:
    """Send a test message now, once, and say how it went.

    Args:
        id: The receiver.
    """
    return cast(Delivery, await service.send_test(info.context.runtime, id))


@query("GET /deliveries", scope=Scope.ADMIN)
async def deliveries(
    info: Info,
    receiver: ID | None = None,
    alarm: ID | None = None,
    state: DeliveryState | None = None,
    first: int = 100,
    after: str | None = None,
) -> DeliveryConnection:
    """The log of notifications, the newest first.

    Args:
        receiver: Only those to this receiver.
        alarm: Only those about this alarm.
        state: Only those in this state.
    """
    page = await service.list_deliveries(info.context.runtime, receiver, alarm, state, first, after)
    return cast(DeliveryConnection, page)


@mutation("POST /deliveries/{id}/replay")
async def replay_delivery(info: Info, id: ID) -> Delivery:
    """Send a notification again, with the same message id.

    Args:
        id: The delivery.
    """
    return cast(Delivery, await service.replay(info.context.runtime, id))
