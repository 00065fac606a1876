"""The part of inference that runs on a worker: from stored traceroutes to departures."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from server.addresses import is_local, packed
from server.engine.address_map import AddressMap
from server.engine.events.refined import find_events
from server.engine.events.refined.context import Context
from server.engine.events.refined.departures import Departure, Pair, Stretch
from server.engine.events.refined.runs import RUN, Declared, Hops, Runs, number_hops
from server.engine.events.refined.tracking.tracker import Progress, Tracker
from server.engine.paths.history import Paths
from server.formats.traceroutes.reply_counts import count_replies
from server.records.events import Finding
from server.store.runs import StoredRuns

Identity = tuple[str, str, int]
"""A pair: its probe, the name or address that it measures, and the address family."""


@dataclass(frozen=True)
class Method:
    """All that shapes events, beside the traceroutes."""

    false_rate: float
    convergence: float
    min_impact: int = 1
    declared: Declared = field(default_factory=Declared.of)
    own: AddressMap | None = None
    """The operator's own prefixes, whose private addresses are the same routers for all probes."""
    learns: bool = True
    horizon: float = 0.0
    """Traceroutes before this time have expired."""

    def privacy(self) -> Callable[[str], bool]:
        @cache
        def is_private(hop: str) -> bool:
            if not is_local(hop) or hop in self.declared.standing_for:
                return False
            return not (self.own and self.own.asns([hop])[0])

        return is_private


@dataclass
class Work:
    """What there is to do for one pair."""

    pair: Pair
    addresses: dict[int, str]
    """Its rows of the `pair` table, each with its address; empty for runs that had none."""
    baseline: bytes | None = None
    after: float = -1.0
    until: float = 1e11
    """It takes the runs later than `after` and not later than this."""


def identities(probe: str, address: str, name: str) -> list[Identity]:
    """The pairs that runs may belong to. Without an address, they may be of either family."""
    families = (6 if ":" in address else 4,) if address else (4, 6) if name else ()
    return [(probe, name or address, family) for family in families]


def plan_work(rows: Iterable[tuple[int, str, str, str]]) -> dict[Identity, Work]:
    """From rows of the `pair` table: id, probe, address and name. The pairs are numbered from 0."""
    work: dict[Identity, Work] = {}
    for row, probe, address, name in rows:
        for identity in identities(probe, address, name):
            if identity not in work:
                work[identity] = Work(Pair(len(work), *identity, bool(name)), {})
            work[identity].addresses[row] = address
    return work


def track(
    stored: StoredRuns, work: Sequence[Work], method: Method, keep: bool = True
) -> list[Progress]:
    """Advance each pair by its runs."""
    addresses = {row: address for it in work for row, address in it.addresses.items()}
    runs, hops, families, rows = _columns(stored, addresses, method.declared)
    tracker, done = Tracker(method.false_rate, learns=method.learns), []
    for it in work:
        own = np.concatenate([rows[row] for row in it.addresses])
        if len(it.addresses) > 1:
            own = own[np.lexsort((runs["address"][own], runs["path_id"][own], runs["time"][own]))]
        if "" in it.addresses.values():
            own = own[(runs["address"][own] != 0) | np.isin(families[own], (0, it.pair.family))]
        times = runs["time"][own]
        own = own[(times > it.after) & (times <= it.until)]
        done.append(tracker.track(it.pair, it.baseline, runs[own], hops, keep=keep))
    return done


def describe(
    progress: Progress, work: Work, paths: Mapping[int, str], method: Method
) -> list[tuple[Departure, float | None]]:
    if not progress.found:
        return []
    addresses = {method.declared.key(it): it for it in sorted(work.addresses.values())}
    return progress.departures(paths, lambda key: addresses.get(key, ""))


@dataclass
class Tracked:
    """The pairs of a selection, tracked from their first run to their last."""

    departures: list[Departure] = field(default_factory=list)
    stretches: list[Stretch] = field(default_factory=list)
    pairs: dict[int, Pair] = field(default_factory=dict)
    last_seen: dict[int, float] = field(default_factory=dict)


def track_afresh(stored: StoredRuns, work: Sequence[Work], method: Method) -> Tracked:
    tracked = Tracked()
    for it, progress in zip(work, track(stored, work, method, keep=False), strict=True):
        tracked.departures += [found for found, _ in describe(progress, it, stored.paths, method)]
        tracked.stretches += [stretch for stretch, _ in progress.stretches]
        tracked.pairs[it.pair.id], tracked.last_seen[it.pair.id] = it.pair, progress.last_time
    return tracked


def events_of(parts: Sequence[Tracked], method: Method) -> list[Finding]:
    context = Context(
        {number: it for part in parts for number, it in part.pairs.items()},
        {number: it for part in parts for number, it in part.last_seen.items()},
        [it for part in parts for it in part.stretches],
        method.declared,
        method.privacy(),
        method.convergence,
    )
    return find_events([it for part in parts for it in part.departures], context, method.min_impact)


def _columns(
    stored: StoredRuns, addresses: Mapping[int, str], declared: Declared
) -> tuple[Runs, Hops, np.ndarray, Mapping[int, np.ndarray]]:
    """The runs, their hops, the family of those with no address, and each row's runs in order."""
    ids = np.array(sorted(stored.paths), np.int64)
    texts = [stored.paths[it] for it in ids.tolist()]
    paths = Paths.parse(texts)
    path, pair_ids = np.searchsorted(ids, stored.path_id), stored.pair_id.astype(np.int64)
    lengths = np.diff(paths.starts)[path]
    known = np.array(sorted(addresses), np.int64)
    keys = np.array([declared.key(addresses[it]) for it in known.tolist()], np.int64)

    runs = np.zeros(len(path), RUN)
    for name in ("time", "path_id", "measurement", "flow", "reached"):
        runs[name] = getattr(stored, name)
    runs["address"] = keys[np.searchsorted(known, pair_ids)]
    runs["hops"], runs["length"] = paths.starts[path], lengths
    runs["replies"] = np.cumsum(lengths) - lengths
    contested = stored.rivals_id != 0
    runs["rivals"] = -1
    runs["rivals"][contested] = paths.starts[np.searchsorted(ids, stored.rivals_id[contested])]
    rtts = np.require(stored.rtts, requirements="W")
    counts = count_replies(stored.replies, stored.reply_sizes.astype(np.int64), lengths, rtts)

    families = np.zeros(len(runs), np.int64)
    for run in np.flatnonzero(runs["address"] == 0).tolist():
        families[run] = _family(texts[path[run]])
    order = np.lexsort((runs["measurement"], runs["path_id"], runs["time"], pair_ids))
    cuts = np.searchsorted(pair_ids[order], known[1:])
    rows = defaultdict(lambda: order[:0], zip(known.tolist(), np.split(order, cuts), strict=False))
    return runs, Hops(*number_hops(paths, declared), rtts, *counts), families, rows


def _family(path: str) -> int:
    """0 when no hop tells."""
    if not path:
        return 0
    return 6 if any(len(packed(hop) or b"") == 16 for hop in path.split()) else 4
