"""What an event says to an alarm."""

from collections.abc import Sequence
from urllib.parse import urlencode

from server.records.alarms import AlarmSeverity, Details
from server.records.events import Effect, Severity, Signal
from server.services.alarms.rules import graver
from server.services.alarms.writer import Evidence
from server.services.core.runtime import Runtime
from server.services.events.model import Event
from server.services.events.wording import hop_text, system_text
from server.services.probes import probe_asns
from server.store.tables.alarms import AlarmRow

_SEVERITIES = dict(zip(Severity, AlarmSeverity, strict=True))
# A reroute that adds less than either of these does no harm: no call or page load would show it.
_HARMLESS_MILLISECONDS, _HARMLESS_SHARE = 10.0, 0.2


async def evidence_of(runtime: Runtime, event: Event, alarm: AlarmRow | None = None) -> Evidence:
    """An alarm keeps its highest severity, or a figure near a threshold would page each round."""
    asns, link, names = await probe_asns(runtime), event.suspect_link, event.as_names
    severity = _SEVERITIES[event.severity]
    ends = ((link.source, link.source_asn), (link.target, link.target_asn)) if link else ()
    details = Details(
        explanation=event.explanation,
        measured=event.measured,
        rtt_before=event.rtt_before,
        rtt_after=event.rtt_after,
        loss_before=event.loss_before,
        loss_after=event.loss_after,
        as_path_before=[system_text(asn, names) for asn in event.as_path_before],
        as_path_after=[system_text(asn, names) for asn in event.as_path_after],
        suspect_link=" → ".join(hop_text(address, asn, names) for address, asn in ends) or None,
        picture=f"paths?{urlencode({'event': event.id, 'target': event.measured[0]})}",
        harmless=_is_harmless(event),
    )
    return Evidence(
        severity=graver(severity, alarm.severity) if alarm else severity,
        summary=event.summary,
        impact=event.impact,
        suspect=event.causes[0].address if event.causes else None,
        service_affecting=event.pairs_lost > 0,
        targets=event.targets,
        start=event.start,
        end=event.end,
        cause_asns=_distinct([cause.asn for cause in event.likely_causes]),
        impacted_asns=sorted({asns[probe] for probe in event.probe_ids if probe in asns}),
        target_names=event.target_names,
        probes=event.probe_ids,
        signals=list(event.signals),
        details=details,
    )


def _distinct(asns: Sequence[int | None]) -> list[int]:
    return list(dict.fromkeys(filter(None, asns)))


def _is_harmless(event: Event) -> bool:
    if Signal.PATH not in event.signals or Signal.FLAPPING in event.signals:
        return False
    if event.effect is not Effect.WORSE:
        return True
    slight = max(_HARMLESS_MILLISECONDS, _HARMLESS_SHARE * (event.rtt_before or 0))
    return set(event.signals) <= {Signal.PATH, Signal.DELAY} and (event.rtt_change or 0) <= slight
