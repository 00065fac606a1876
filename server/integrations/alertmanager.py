"""Alarms as alerts of Prometheus Alertmanager's API v2."""

from datetime import datetime, timedelta
from typing import Any

from server.integrations.messages import description_of, facts_of, link_to, picture_link
from server.integrations.outbound import parse_url
from server.records.alarms import AlarmSeverity, AlarmSource
from server.settings import Settings
from server.store.tables.alarms import AlarmRow

REPEAT_RESOLVED = timedelta(minutes=5)
_PATH = "/api/v2/alerts"
_NAMES = {
    AlarmSource.ROUTING: "HopscopeRoutingEvent",
    AlarmSource.ANYCAST: "HopscopeAnycastShift",
    AlarmSource.PROBE: "HopscopeProbeSilent",
}


def endpoint_of(base: str) -> str:
    url = parse_url(base)
    return str(url.copy_with(path=url.path.rstrip("/").removesuffix(_PATH) + _PATH))


def alerts_of(alarm: AlarmRow, now: datetime, settings: Settings) -> list[dict[str, Any]]:
    """Labels are an alert's identity, so a change of severity resolves one and fires another."""
    # It outlasts a few missed repeats, and a restart of the server.
    lifetime = timedelta(seconds=max(4 * settings.alertmanager_repeat_seconds, 600))
    ends = {
        step.former_severity: step.time
        for step in alarm.history
        if step.former_severity and now - step.time < REPEAT_RESOLVED
    }
    ends[alarm.severity] = alarm.cleared_at or now + lifetime
    return [_alert(alarm, severity, end, settings) for severity, end in ends.items()]


def _alert(
    alarm: AlarmRow, severity: AlarmSeverity, end: datetime, settings: Settings
) -> dict[str, Any]:
    link, picture = link_to(alarm, settings), picture_link(alarm, settings)
    return {
        "labels": {
            "alertname": _NAMES[alarm.source],
            "alarm_id": str(alarm.id),
            "severity": severity.lower(),
            "system": settings.system_id,
            "target": alarm.target,
        },
        "annotations": {
            **{fact.key: fact.text for fact in facts_of(alarm)},
            **({"picture": picture} if picture else {}),
            "summary": alarm.summary,
            "description": description_of(alarm),
            "signals": " ".join(alarm.signals).lower(),
            "impact": str(alarm.impact),
            "suspect": alarm.suspect or "",
            "cause_asns": " ".join(f"AS{asn}" for asn in alarm.cause_asns),
            "acknowledged": str(alarm.acknowledged).lower(),
        },
        # By the server's clock: a probe's may run ahead, and a start after the end is refused.
        "startsAt": alarm.raised_at,
        "endsAt": end,
        **({"generatorURL": link} if link else {}),
    }


def trial_alert(now: datetime, settings: Settings) -> dict[str, Any]:
    return {
        "labels": {
            "alertname": "HopscopeTest",
            "severity": "warning",
            "system": settings.system_id,
        },
        "annotations": {"summary": "A test from Hopscope. It ends by itself in a minute."},
        "startsAt": now,
        "endsAt": now + timedelta(minutes=1),
    }
