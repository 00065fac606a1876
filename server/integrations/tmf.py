"""Alarms in the shape of TM Forum's TMF642 v4, for its routes and its listeners."""

from datetime import datetime
from typing import Any

from server.integrations.messages import description_of, picture_link
from server.records.alarms import AlarmAction, AlarmSource, Step
from server.settings import Settings
from server.store.tables.alarms import AlarmRow

BASE = "/tmf-api/alarmManagement/v4"
ALARM_TYPE = "communicationsAlarm"
PROBABLE_CAUSE = "routingFailure"
OBJECT_TYPES = {
    AlarmSource.ROUTING: "tracerouteTarget",
    AlarmSource.ANYCAST: "anycastService",
    AlarmSource.PROBE: "probe",
}
EVENT_TYPES = {
    AlarmAction.RAISED: "AlarmCreateEvent",
    AlarmAction.UPDATED: "AlarmAttributeValueChangeEvent",
    AlarmAction.COMMENTED: "AlarmAttributeValueChangeEvent",
    AlarmAction.ACKNOWLEDGED: "AlarmStateChangeEvent",
    AlarmAction.UNACKNOWLEDGED: "AlarmStateChangeEvent",
    AlarmAction.CLEARED: "AlarmStateChangeEvent",
}


def tmf_alarm(alarm: AlarmRow, settings: Settings) -> dict[str, Any]:
    """What is unknown is left out, not null."""
    steps = {step.action: step for step in alarm.history}
    acknowledging = steps.get(AlarmAction.ACKNOWLEDGED) if alarm.acknowledged else None
    clearing = steps.get(AlarmAction.CLEARED)
    picture = picture_link(alarm, settings)
    fields = {
        "id": str(alarm.id),
        "href": f"{(settings.public_url or '').rstrip('/')}{BASE}/alarm/{alarm.id}",
        "@type": "Alarm",
        "state": alarm.state.lower(),
        "perceivedSeverity": "cleared" if alarm.cleared_at else alarm.severity.lower(),
        "alarmType": ALARM_TYPE,
        "probableCause": PROBABLE_CAUSE,
        "specificProblem": alarm.suspect and f"suspect {alarm.suspect}",
        "alarmDetails": "\n".join(filter(None, [alarm.summary, description_of(alarm), picture])),
        "alarmedObject": {"id": alarm.target},
        "alarmedObjectType": OBJECT_TYPES[alarm.source],
        "affectedService": [{"id": target} for target in (*alarm.targets, *alarm.target_names)],
        "serviceAffecting": alarm.service_affecting,
        "plannedOutageIndicator": "OutOfService" if alarm.muted else None,
        "externalAlarmId": alarm.subject,
        "sourceSystemId": settings.system_id,
        "reportingSystemId": settings.system_id,
        "alarmRaisedTime": alarm.start,
        "alarmReportingTime": alarm.raised_at,
        "alarmChangedTime": alarm.changed_at,
        "alarmClearedTime": alarm.cleared_at,
        "ackState": "acknowledged" if alarm.acknowledged else "unacknowledged",
        "ackUserId": acknowledging and acknowledging.user,
        "ackSystemId": acknowledging and acknowledging.system,
        "clearUserId": clearing and clearing.user,
        "clearSystemId": clearing and (clearing.system or settings.system_id),
        "comment": [_comment(s) for s in alarm.history if s.action is AlarmAction.COMMENTED],
    }
    return _known(fields)


def _comment(step: Step) -> dict[str, Any]:
    return _known(
        {"comment": step.text, "userId": step.user, "systemId": step.system, "time": step.time}
    )


def _known(fields: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}


def notification(message: str, kind: str, time: datetime, event: dict[str, Any]) -> dict[str, Any]:
    return {"eventId": message, "eventTime": time, "eventType": kind, "event": event}
