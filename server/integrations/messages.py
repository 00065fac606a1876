"""What every kind of receiver is told of an alarm, in words for the person on call."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

from server.records.alarms import AlarmSource, ClearReason
from server.settings import Settings
from server.store.tables.alarms import AlarmRow

_MOST_NAMED = 10  # of probes or targets; more would not fit a phone's screen
_ENDINGS = {
    ClearReason.RETURNED: "It is back to normal.",
    ClearReason.QUIET: "The change has lasted and does no harm, so it is taken as the new normal.",
    ClearReason.MANUAL: "It was cleared by hand. The measurements have not said that it is over.",
    ClearReason.MERGED: "It is part of another alarm, and is not over until that one is.",
    ClearReason.WITHDRAWN: "The evidence for it no longer stands.",
}


@dataclass(frozen=True)
class Fact:
    key: str
    title: str
    text: str
    is_name: bool = False
    """It holds names or addresses, which come from users' data."""


def link_to(alarm: AlarmRow, settings: Settings) -> str | None:
    return _in_viewer(f"alarms?id={alarm.id}", settings)


def picture_link(alarm: AlarmRow, settings: Settings) -> str | None:
    return alarm.details.picture and _in_viewer(alarm.details.picture, settings)


def _in_viewer(view: str, settings: Settings) -> str | None:
    return settings.public_url and f"{settings.public_url.rstrip('/')}/#{view}"


def facts_of(alarm: AlarmRow) -> list[Fact]:
    """Those that are known, in the order in which one asks for them."""
    details = alarm.details
    targets = [] if alarm.source is AlarmSource.PROBE else details.measured or alarm.targets
    is_rerouted = details.as_path_before != details.as_path_after
    old_path, new_path = " → ".join(details.as_path_before), " → ".join(details.as_path_after)
    facts = [
        Fact("probes", "Probes", listed(alarm.probes, _MOST_NAMED), is_name=True),
        Fact("targets", "Targets", listed(targets, _MOST_NAMED), is_name=True),
        Fact("since", "Since", moment_text(alarm.start)),
        Fact("rtt", "Round trip", _change(details.rtt_before, details.rtt_after, " ms")),
        Fact("loss", "Loss", _change(details.loss_before, details.loss_after, "%", 100)),
        Fact("as_path_before", "AS path before", old_path if is_rerouted else "", is_name=True),
        Fact("as_path", "AS path now" if is_rerouted else "AS path", new_path, is_name=True),
        Fact("suspect_link", "Suspect link", details.suspect_link or "", is_name=True),
        Fact("suspect", "Suspect", "" if details.suspect_link else alarm.suspect or "", True),
    ]
    return [fact for fact in facts if fact.text]


def description_of(alarm: AlarmRow) -> str:
    """As plain text, a fact on each line."""
    facts = (f"{fact.title}: {fact.text}" for fact in facts_of(alarm))
    return "\n".join(filter(None, [alarm.details.explanation, *facts]))


def ending_of(reason: ClearReason) -> str:
    return _ENDINGS[reason]


def listed(names: Sequence[str], most: int) -> str:
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def moment_text(time: datetime) -> str:
    return f"{time.astimezone(UTC):%Y-%m-%d %H:%M:%S} UTC"


def duration_text(seconds: float) -> str:
    for length, unit in ((86_400, "days"), (3_600, "h"), (60, "min")):
        if seconds >= 2 * length:
            return f"{seconds / length:.0f} {unit}"
    return f"{max(seconds, 0):.0f} s"


def _change(before: float | None, after: float | None, unit: str, scale: int = 1) -> str:
    def figure(value: float | None) -> str:
        if value is None:
            return "none"
        value *= scale
        return f"{value:.1f}{unit}" if 0 < value < 9.95 else f"{value:.0f}{unit}"

    if before is None and after is None:
        return ""
    return f"{figure(before)} → {figure(after)}"
