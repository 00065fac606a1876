"""Writes a step of an alarm, or a test, as a delivery in the form that its receiver speaks."""

import secrets
from datetime import datetime

import msgspec

from server.integrations import alertmanager, slack, tmf, webhooks
from server.records.alarms import AlarmAction, ReceiverKind
from server.settings import Settings
from server.store.tables.alarms import AlarmRow, DeliveryRow, ReceiverRow


def notification(
    receiver: ReceiverRow, alarm: AlarmRow, action: AlarmAction, now: datetime, settings: Settings
) -> DeliveryRow | None:
    """None if the receiver has chosen not to hear of such steps."""
    message, kind = _new_message_id(), webhooks.type_of(action)
    body: object
    match receiver.kind:
        case ReceiverKind.WEBHOOK:
            data = webhooks.alarm_data(alarm, settings)
            body = webhooks.cloud_event(message, kind, now, data, settings)
        case ReceiverKind.SLACK:
            body = slack.message(alarm, action, settings)
        case ReceiverKind.ALERTMANAGER:
            body = []  # it gets the alarm as it stands at each attempt
        case ReceiverKind.TMF_LISTENER:
            kind = tmf.EVENT_TYPES[action]
            if receiver.event_types and kind not in receiver.event_types:
                return None
            body = tmf.notification(message, kind, now, {"alarm": tmf.tmf_alarm(alarm, settings)})
    return _delivery(receiver, alarm.id, message, kind, body, now)


def trial_notification(receiver: ReceiverRow, now: datetime, settings: Settings) -> DeliveryRow:
    message, text = _new_message_id(), {"text": "A test from Hopscope."}
    body = {
        ReceiverKind.WEBHOOK: webhooks.cloud_event(message, webhooks.TEST, now, text, settings),
        ReceiverKind.SLACK: text,
        ReceiverKind.ALERTMANAGER: [alertmanager.trial_alert(now, settings)],
        ReceiverKind.TMF_LISTENER: tmf.notification(message, webhooks.TEST, now, text),
    }[receiver.kind]
    return _delivery(receiver, None, message, webhooks.TEST, body, now)


def _new_message_id() -> str:
    return f"msg_{secrets.token_hex(12)}"


def _delivery(
    receiver: ReceiverRow, alarm: int | None, message: str, kind: str, body: object, now: datetime
) -> DeliveryRow:
    return DeliveryRow(
        receiver_id=receiver.id,
        alarm_id=alarm,
        message_id=message,
        type=kind,
        body=msgspec.json.encode(body),
        created_at=now,
        due_at=now,
    )
