"""Rules choose alarms: for a receiver, those to be told of; for a mute, those to keep quiet."""

from collections.abc import Sequence

from msgspec.structs import replace

from server.addresses import canonical
from server.records.alarms import AlarmSeverity, Rule
from server.store.tables.alarms import AlarmRow

_RANKS = {severity: rank for rank, severity in enumerate(AlarmSeverity)}


def graver(one: AlarmSeverity, other: AlarmSeverity) -> AlarmSeverity:
    return max(one, other, key=_RANKS.__getitem__)


def spellings(targets: Sequence[str]) -> list[str]:
    """Each as it was typed and as it is stored. An anycast service's name keeps its case."""
    stored = (canonical(target) or target.lower().rstrip(".") for target in targets)
    return [*targets, *stored]


def with_plain_addresses(rule: Rule) -> Rule:
    return replace(rule, targets=rule.targets and [canonical(it) or it for it in rule.targets])


def meets(alarm: AlarmRow, rule: Rule) -> bool:
    """Some part of the alarm is what the rule asks for."""
    lists = (
        (rule.sources, [alarm.source]),
        (rule.signals, alarm.signals),
        (rule.probes, alarm.probes),
        (rule.targets and spellings(rule.targets), [*alarm.targets, *alarm.target_names]),
        (rule.cause_asns, alarm.cause_asns),
        (rule.impacted_asns, alarm.impacted_asns),
    )
    return (
        alarm.impact >= (rule.min_impact or 0)
        and _RANKS[alarm.severity] >= _RANKS[rule.min_severity or AlarmSeverity.WARNING]
        and all(wanted is None or not set(wanted).isdisjoint(had) for wanted, had in lists)
    )


def covers(alarm: AlarmRow, rule: Rule) -> bool:
    """All of the alarm is. Work on one target must not hide a fault that takes others with it."""
    targets = set(spellings(rule.targets or ()))
    either_way = (alarm.targets, alarm.details.measured or alarm.targets)
    return (
        meets(alarm, rule)
        and (rule.probes is None or set(rule.probes).issuperset(alarm.probes))
        and (rule.signals is None or set(rule.signals).issuperset(alarm.signals))
        and (rule.targets is None or any(map(targets.issuperset, either_way)))
    )
