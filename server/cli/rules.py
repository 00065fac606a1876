"""The options that make a rule, for a receiver or for a mute."""

from typing import Annotated, Any

from typer import Option

Targets = Annotated[list[str] | None, Option(help="A name or an address. Repeat it for more.")]
Probes = Annotated[list[str] | None, Option(help="A probe. Repeat it for more.")]
Signals = Annotated[
    list[str] | None,
    Option(help="path, reachability, delay, loss or flapping. Repeat it for more."),
]
Sources = Annotated[list[str] | None, Option(help="routing, probe or anycast. Repeat it for more.")]
CauseAsns = Annotated[list[str] | None, Option(help="A suspect AS. Repeat it for more.")]

FIELDS = "targets probes signals sources causeAsns impactedAsns minSeverity minImpact"


def rule_of(
    targets: list[str] | None,
    probes: list[str] | None,
    signals: list[str] | None,
    sources: list[str] | None,
    cause_asns: list[str] | None,
    min_severity: str | None = None,
) -> dict[str, Any]:
    """An `AlarmRuleInput`. The API checks its values."""
    rule = {
        "targets": targets,
        "probes": probes,
        "signals": [signal.upper() for signal in signals or ()],
        "sources": [source.upper() for source in sources or ()],
        "causeAsns": cause_asns,
        "minSeverity": min_severity and min_severity.upper(),
    }
    return {name: value for name, value in rule.items() if value}


def text_of(rule: dict[str, Any]) -> str:
    parts = (
        f"{name} {', '.join(map(str, value)) if isinstance(value, list) else value}"
        for name, value in rule.items()
        if value is not None
    )
    return " and ".join(parts) or "all alarms"
