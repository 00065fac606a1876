"""An event in words. "At" always introduces the suspect."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from server.records.events import Effect, Signal

if TYPE_CHECKING:
    from server.services.events.model import Event

_LONGEST_NAME = 32


def summary_of(event: "Event") -> str:
    if event.details.evidence is None:
        return _summary_of_paths(event)
    text = f"{_who(event.probe_ids, 2)} {_what(event)}"
    if event.causes and not _is_target(event, event.causes[0].address):
        suspect = event.causes[0]
        text += f", at {hop_text(suspect.address, suspect.asn, event.as_names)}"
    figures = ", ".join(_figures(event))
    return text[0].upper() + text[1:] + (f": {figures}" if figures else "")


def explanation_of(event: "Event") -> str:
    evidence = event.details.evidence
    who = _who(event.probe_ids, 4)
    when = f"Between {event.start:%H:%M:%S} and {event.end:%H:%M:%S} UTC on {event.end:%Y-%m-%d}"
    sentences = [f"{when}, {who} {_what(event)}.", *_ways(event)]
    if figures := _figures(event):
        sentences.append(f"Measured: {' and '.join(figures)}.")
    sentences.append(_suspect(event))
    if evidence:
        runs = _count(evidence.rounds, "traceroute")
        pairs = "The pair" if event.impact == 1 else f"Each of {event.impact} pairs"
        sentences.append(
            f"{pairs} departed from its own baseline, {'in' if event.impact == 1 else 'most in'} "
            f"{runs}{' or more' * (event.impact > 1)}; the confidence is {evidence.confidence:.0%}."
        )
    return " ".join(filter(None, sentences))


def _what(event: "Event") -> str:
    signals, is_worse = event.signals, event.effect is Effect.WORSE
    targets = _listed(event.measured, 2, "targets")
    if Signal.FLAPPING in signals and event.details.evidence:
        times = event.details.evidence.switches
        subject = {
            Signal.REACHABILITY: "lost and regained",
            Signal.PATH: "flapped between routes to",
            Signal.LOSS: "had loss come and go towards",
            Signal.DELAY: "had delay come and go towards",
        }
        verb = next(it for signal, it in subject.items() if signal in signals)
        return f"{verb} {targets} ({times} switches)"
    if Signal.REACHABILITY in signals:
        evidence = event.details.evidence
        if is_worse and event.target_names and evidence and not evidence.new_way:
            return f"could not resolve or trace {targets}"
        if event.pairs_lost or event.pairs_regained:
            return f"{'lost' if is_worse else 'regained'} {targets}"
        verb = "stopped short of the usual last hop" if is_worse else "got as far as usual again"
        return f"{verb} towards {targets}"
    if Signal.LOSS in signals:
        return f"{'began' if is_worse else 'ceased'} to lose packets to {targets}"
    if Signal.PATH in signals:
        speed = "" if Signal.DELAY not in signals else "slower " if is_worse else "faster "
        if event.ends_id and not is_worse:
            return f"went back to the {speed or 'former '}route to {targets}"
        return f"took {f'a {speed}' if speed else 'another '}route to {targets}"
    return f"got {'slower' if is_worse else 'faster'} to {targets}"


def _figures(event: "Event") -> list[str]:
    figures, before, after = [], event.rtt_before, event.rtt_after
    if before is not None and after is not None and abs(event.rtt_change or 0) >= 1:
        figures.append(f"RTT {before:.0f} to {after:.0f} ms ({event.rtt_change:+.0f} ms)")
    if Signal.LOSS in event.signals:
        figures.append(f"loss {event.loss_before or 0:.0%} to {event.loss_after or 0:.0%}")
    return figures


def _ways(event: "Event") -> list[str]:
    evidence = event.details.evidence
    if evidence is None:
        return []
    old, new = (
        " → ".join(system_text(it, event.as_names) for it in path)
        for path in (event.as_path_before, event.as_path_after)
    )
    if Signal.PATH not in event.signals:
        return [f"The way is {old or new}."] if old or new else []
    if old and new and old != new:
        return [f"The way was {old}, and is now {new}."]
    before, after = evidence.old_way.split(), evidence.new_way.split()
    left, taken = (
        [hop for hop in dict.fromkeys(one) if hop not in other and hop != "*"]
        for one, other in ((before, after), (after, before))
    )
    inside = f", still through {old}" * bool(old and new)
    parts = [
        f"{verb} {_listed(hops, 3, 'hops')}"
        for verb, hops in (("left", left), ("took", taken))
        if hops
    ]
    return [f"The way {' and '.join(parts)}{inside}."] if parts else []


def _suspect(event: "Event") -> str:
    if not event.causes:
        return ""
    suspect, link = event.causes[0], event.suspect_link
    place = hop_text(suspect.address, suspect.asn, event.as_names)
    if _is_target(event, suspect.address):
        place = f"the target, {place}"
    text = f"The likeliest cause is at {place}"
    if link:
        text += f", on the link from {hop_text(link.source, link.source_asn, event.as_names)}"
    if suspect.bystanders:
        text += f"; {_count(suspect.bystanders, 'other pair')} went on using it unharmed"
    return text + "."


def _is_target(event: "Event", address: str) -> bool:
    return address in event.probes_by_target or address in event.target_names


def _who(probes: Sequence[str], most: int) -> str:
    if len(probes) > most:
        return f"{len(probes)} probes" + f" ({_listed(probes, most, 'more', rest=True)})" * (
            most > 2
        )
    return f"probe{'s' * (len(probes) > 1)} {_listed(probes, most, '')}"


def _listed(items: Sequence[str], most: int, noun: str, *, rest: bool = False) -> str:
    if len(items) > most:
        shown = most if rest else most - 1
        return (
            f"{', '.join(items[:shown])} and {len(items) - shown} {'' if rest else 'other '}{noun}"
        )
    return " and ".join(filter(None, (", ".join(items[:-1]), items[-1])))


def _count(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def hop_text(address: str, asn: int | None, names: Mapping[int, str]) -> str:
    return f"{address} ({system_text(asn, names)})" if asn else address


def system_text(asn: int, names: Mapping[int, str]) -> str:
    """Registries append a description and a country to the name, after a dash or a comma."""
    name = names.get(asn, "").partition(" - ")[0].partition(", ")[0]
    return f"AS{asn} {name[:_LONGEST_NAME]}".strip()


def _summary_of_paths(event: "Event") -> str:
    """For events that know only their pairs' paths: those of EMPATHY, and of earlier versions."""
    moved = _count(event.impact, "pair")
    targets = event.targets[0] if len(event.targets) == 1 else f"{len(event.targets)} targets"
    if 2 * event.pairs_lost >= event.impact:
        text = f"{event.pairs_lost} of {moved} lost {targets}"
    elif 2 * event.pairs_regained >= event.impact:
        text = f"{event.pairs_regained} of {moved} regained {targets}"
    else:
        text = f"{moved} changed path to {targets}"
    if event.causes and event.causes[0].address != targets:
        text += f" at {hop_text(event.causes[0].address, event.causes[0].asn, {})}"
    return text + (f", RTT {event.rtt_change:+.0f} ms" if abs(event.rtt_change or 0) >= 1 else "")
