"""Alarms as CloudEvents 1.0 in structured mode, signed by the Standard Webhooks scheme."""

import base64
import hmac
from datetime import datetime
from typing import Any
from urllib.parse import quote

from server.integrations.messages import facts_of, link_to, picture_link
from server.records.alarms import AlarmAction, AlarmSource
from server.settings import Settings
from server.store.tables.alarms import AlarmRow

TEST = "hopscope.test"
_LONGEST_LIST = 200  # bodies should stay under the 20 kB that receivers expect


def type_of(action: AlarmAction) -> str:
    return f"hopscope.alarm.{action.lower()}"


def alarm_data(alarm: AlarmRow, settings: Settings) -> dict[str, Any]:
    """The fields of the GraphQL type `Alarm`, with the step that has just been taken."""
    step, details = alarm.history[-1], alarm.details
    return {
        "id": str(alarm.id),
        "source": alarm.source,
        "state": alarm.state,
        "severity": alarm.severity,
        "summary": alarm.summary,
        "impact": alarm.impact,
        "suspect": alarm.suspect,
        "serviceAffecting": alarm.service_affecting,
        "targets": alarm.targets[:_LONGEST_LIST],
        "targetNames": alarm.target_names[:_LONGEST_LIST],
        "probes": alarm.probes[:_LONGEST_LIST],
        "signals": alarm.signals,
        "explanation": details.explanation,
        "facts": [{"key": it.key, "title": it.title, "text": it.text} for it in facts_of(alarm)],
        "rttBefore": details.rtt_before,
        "rttAfter": details.rtt_after,
        "lossBefore": details.loss_before,
        "lossAfter": details.loss_after,
        "causeAsns": alarm.cause_asns[:_LONGEST_LIST],
        "impactedAsns": alarm.impacted_asns[:_LONGEST_LIST],
        "eventId": alarm.subject if alarm.source is AlarmSource.ROUTING else None,
        "start": alarm.start,
        "raisedAt": alarm.raised_at,
        "changedAt": alarm.changed_at,
        "clearedAt": alarm.cleared_at,
        "clearReason": alarm.clear_reason,
        "acknowledged": alarm.acknowledged,
        "muted": alarm.muted,
        "step": {"action": step.action, "user": step.user, "text": step.text},
        "url": link_to(alarm, settings),
        "pictureUrl": picture_link(alarm, settings),
    }


def cloud_event(
    message: str, kind: str, time: datetime, data: dict[str, Any], settings: Settings
) -> dict[str, Any]:
    subject = {"subject": data["id"]} if "id" in data else {}
    return {
        "specversion": "1.0",
        "id": message,
        "source": f"/{quote(settings.system_id, safe='')}",
        "type": kind,
        **subject,
        "time": time,
        "datacontenttype": "application/json",
        "data": data,
    }


def secret_of(key: bytes) -> str:
    return f"whsec_{base64.b64encode(key).decode()}"


def signed_headers(message: str, body: bytes, key: bytes, now: datetime) -> dict[str, str]:
    timestamp = str(int(now.timestamp()))
    signature = hmac.digest(key, f"{message}.{timestamp}.".encode() + body, "sha256")
    return {
        "Content-Type": "application/cloudevents+json",
        "webhook-id": message,
        "webhook-timestamp": timestamp,
        "webhook-signature": f"v1,{base64.b64encode(signature).decode()}",
    }
