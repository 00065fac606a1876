"""Detection on real traceroutes: with faults planted in them, and as they were measured."""

import csv
import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import UTC, datetime
from fnmatch import fnmatch
from functools import cache
from itertools import pairwise
from random import Random
from statistics import median

from msgspec.structs import asdict, replace

from benchmarks.support import real_data, table
from server.formats.traceroutes.replies import pack_hop, pack_path, unpack_hops
from server.records import Traceroute
from server.records.events import Finding, Severity
from tests.engine.events.detecting import detect, read

HALVES = {
    "tuning": ["*youtube-v4*", "*disney*", "msm57017288*", "peering*.json*", "rnp*"],
    "other": ["*youtube-v6*", "*dazn*", "msm57017289*", "*folha*", "one-host*", "froot*"],
}
SIGNALS = {
    "outage": {"REACHABILITY"},
    "delay": {"DELAY"},
    "loss": {"LOSS", "REACHABILITY"},
    "reroute": {"PATH"},
}
"""With one packet a hop, six rounds of loss can look just like an outage."""
ROUNDS, MOMENTS, PROBES = 6, (0.4, 0.55, 0.7), 4
"""A fault lasts six rounds. It is planted at these shares of a set, for four probes and for all."""


@cache
def load(pattern: str) -> list[Traceroute]:
    return read(real_data(), pattern)


@cache
def events_in(pattern: str) -> list[Finding]:
    return detect(load(pattern))


def by_pair(runs: list[Traceroute]) -> dict[tuple[str, str | None], list[Traceroute]]:
    pairs = defaultdict(list)
    for run in runs:
        pairs[run.probe, run.target_name or run.target].append(run)
    return pairs


def harmed(run: Traceroute, fault: str, middle: int, random: Random) -> Traceroute:
    """The run as it would have been with the fault on the link into hop `middle`.

    A reroute replaces the two routers nearest to it that answered.
    """
    hops, known = {}, unpack_hops(run.path, run.rtts, run.replies)
    routers = [n for n, it in enumerate(known) if n and it.address not in (None, run.target)]
    detoured = sorted(routers, key=lambda it: abs(it - middle - 0.4))[:2]
    for place, hop in enumerate(known):
        replies, lost = list(hop.replies), hop.lost
        if place >= middle and fault == "delay":
            replies = [replace(it, rtt=it.rtt and it.rtt + 90) for it in replies]
        elif place >= middle and fault in ("loss", "outage"):
            replies = [it for it in replies if fault == "loss" and random.random() < 0.5]
            lost += len(hop.replies) - len(replies)
        elif fault == "reroute" and place in detoured:
            address = (
                f"2001:db8::{sorted(detoured).index(place) + 1}"
                if ":" in run.path
                else f"198.18.0.{sorted(detoured).index(place) + 1}"
            )
            replies = [replace(it, address=address) for it in replies]
        hops[hop.ttl] = pack_hop(replies, lost)
    return replace(run, **asdict(pack_path(hops, run.target)))


def planted(pattern: str) -> Iterator[tuple[str, str, bool, int]]:
    """Each fault's kind and scope, whether it was found, and in how many events."""
    random, pairs = Random(pattern), by_pair(load(pattern))
    middles = {
        pair: int(median(len(it.path.split()) for it in runs)) // 2
        for pair, runs in pairs.items()
        if len(runs) >= 20
    }
    middles = {pair: middle for pair, middle in middles.items() if middle >= 2}
    probes = sorted({probe for probe, _ in middles})
    for share in MOMENTS if probes else ():
        times = sorted(run.time for pair in middles for run in pairs[pair])
        moment = times[int(share * len(times))] - 600
        scopes = [[it] for it in random.sample(probes, min(PROBES, len(probes)))]
        for chosen in [*scopes, *[probes] * (len(probes) > 1)]:
            for fault, signals in SIGNALS.items():
                runs, spans = [], []
                for pair, own in pairs.items():
                    first = sum(it.time < moment for it in own)
                    if pair in middles and pair[0] in chosen and 0 < first <= len(own) - ROUNDS:
                        hit = [
                            harmed(it, fault, middles[pair], random) for it in own[first:][:ROUNDS]
                        ]
                        own = [*own[:first], *hit, *own[first + ROUNDS :]]
                        spans.append((own[first - 1].time, own[first + 3].time))
                    runs += own
                if spans:
                    since, until = min(it[0] for it in spans), max(it[1] for it in spans)
                    found = [
                        it
                        for it in detect(runs)
                        if it.end >= since and it.start < until
                        if signals & set(it.effects.signals)
                        and (fault == "reroute" or it.effects.effect == "WORSE")
                        and any(moved.probe in chosen for moved in it.transitions)
                    ]
                    yield fault, "all" if len(chosen) > 1 else "one", bool(found), len(found)


def labelled(pattern: str) -> Iterator[tuple[dict[str, str], bool]]:
    """Each label of a change of path or of over 10 ms, or of noise, and whether an event has it."""
    names = [it.name for it in real_data().glob("*/*.gz") if fnmatch(it.name, pattern)]
    runs = load(pattern)
    with (real_data() / "labels.tsv").open() as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    for row in rows:
        if not any(fnmatch(name, row["files"].partition("/")[2]) for name in names):
            continue
        probes = set(row["probes"].partition(" (")[0].split(","))
        is_counted = row["probes"].endswith(" probes")
        targets = row["targets"].split(",")
        own = [it for it in runs if (is_counted or it.probe in probes) and _is_to(it, targets)]
        if not own or row["what happened"].startswith("loss"):
            continue
        pairs = {(it.probe, it.target_name or it.target) for it in own}
        gaps = [b.time - a.time for it in by_pair(own).values() for a, b in pairwise(it)]
        time = datetime.fromisoformat(row["time (UTC)"]).replace(tzinfo=UTC).timestamp()
        slack = max(median(gaps), 60)
        least = int(row["probes"].split()[0]) / 2 if is_counted else len(probes) / 2
        yield (
            row,
            any(
                event.start - slack <= time <= event.end + slack
                and len(
                    {
                        it.probe
                        for it in event.transitions
                        if (it.probe, it.target_name or it.target) in pairs
                    }
                )
                >= least
                for event in events_in(pattern)
            ),
        )


def _is_to(run: Traceroute, targets: list[str]) -> bool:
    family = "6" if ":" in (run.target or "") else "4"
    return bool({run.target, f"{run.target_name}/{family}", f"IPv{family}"} & set(targets))


def probe_days(pattern: str) -> float:
    """A probe counts from its first traceroute to its last."""
    times = defaultdict(list)
    for run in load(pattern):
        times[run.probe].append(run.time)
    return math.fsum(it[-1] - it[0] for it in times.values()) / 86400


def _share(count: int, total: int) -> str:
    return f"{count} of {total} ({count / total:.0%})"


def report() -> str:
    plants, labels = [("Goal", *["95%"] * 6)], [("Goal", "90%", "5%", "", "0.5", "0.083")]
    for half, patterns in HALVES.items():
        found, tried = Counter[str](), Counter[str]()
        for pattern in patterns:
            for fault, scope, is_found, _ in planted(pattern):
                tried.update((fault, scope))
                found.update((fault, scope) * is_found)
            for row, is_found in labelled(pattern):
                tried[row["label (model-labelled)"]] += 1
                found[row["label (model-labelled)"]] += is_found
        plants.append((half, *(_share(found[it], tried[it]) for it in (*SIGNALS, "one", "all"))))
        # F-root is thousands of probes for half an hour, and would drown the rest.
        lasting = [it for it in patterns if it != "froot*"]
        events = [event for it in lasting for event in events_in(it)]
        days = sum(map(probe_days, lasting))
        major = sum(it.effects.severity in (Severity.MAJOR, Severity.CRITICAL) for it in events)
        shares = (_share(found[it], tried[it]) for it in ("real", "noise"))
        rates = f"{len(events) / days:.2f}", f"{major / days:.3f}"
        labels.append((half, *shares, f"{len(events)} in {days:.0f}", *rates))
    return (
        "### On real traceroutes\n\n"
        "The tuning half is YouTube over IPv4, Disney+, measurement 57017288, PEERING and RNP. The "
        "other half is YouTube over IPv6, DAZN, measurement 57017289, Folha, one host's six names "
        "and F-root. Its scores and events were looked at during the work, so it is no blind "
        f"test.\n\nEach fault is planted for {ROUNDS} rounds from the middle hop on, at three "
        f"times in each set, for {PROBES} probes one by one and for all. It is found when an event "
        "with its signal and its probe begins within three rounds. Pairs whose target seldom or "
        "never answers are included.\n\n"
        + table(
            ("Half", "Outage", "+90 ms", "50% loss", "Reroute", "One probe", "All probes"), plants
        )
        + "\nThe sets as they were measured, against model-labelled moments. An event matches a "
        "label when it is within a round of it and has half of its probes. The rates leave out "
        "F-root, whose 8,912 probes have two rounds each.\n\n"
        + table(
            (
                "Half",
                "Real changes found",
                "Noise reported",
                "Events in probe-days",
                "A probe-day",
                "`MAJOR` a probe-day",
            ),
            labels,
        )
    )
