"""Loads a selection of traceroutes as the columns that the engines read."""

from collections.abc import Hashable, Mapping
from functools import partial

import numpy as np

from server.addresses import is_local
from server.engine.arrays import Ints
from server.engine.paths.history import SILENT, History, Paths, number_sorted
from server.engine.times import moment
from server.formats.traceroutes.reply_counts import count_replies
from server.records import Selection
from server.services.addresses.mapping import AddressMap, address_map
from server.services.core.cache import digest
from server.services.core.compute.executor import in_thread
from server.services.core.runtime import Runtime
from server.services.core.selection import resolve
from server.services.probes import probe_asns
from server.store.history import StoredHistory, read_history
from server.store.selection import Rows, count_traceroutes


async def history_version(runtime: Runtime, selection: Selection | Rows) -> Hashable:
    """A cache key that changes when the selection's history would, and not with other imports.

    Between removals rows are only ever added, so their number identifies them.
    """
    rows = await _rows(runtime, selection)
    which = digest(rows.arguments)
    shared = await runtime.versions("addresses", "removals")

    async def describe() -> Hashable:
        async with runtime.database.read() as tx:
            count = await count_traceroutes(tx, rows)
        asns = await probe_asns(runtime)
        return which, count, shared, digest([asns.get(pair.probe) for pair in rows.pairs])

    # Either sign spares the counting: no import to these days, or none to these pairs.
    state = shared, await runtime.versions("probes")
    total = sum(pair.traceroutes for pair in rows.pairs)
    by_pairs = partial(runtime.cache.get, ("history by pairs", which), describe, (total, state))
    if rows.imports is None:
        return await by_pairs()
    return await runtime.cache.get(("history by days", which), by_pairs, (rows.imports, state))


async def load_history(
    runtime: Runtime, selection: Selection | Rows, *, hop_rtts: bool = False, replies: bool = False
) -> History:
    """Addresses get the AS that they had at the time of the last traceroute."""
    rows = await _rows(runtime, selection)
    await check_size(runtime, rows)
    async with runtime.database.read() as tx:
        stored = await read_history(tx, rows, hop_rtts=hop_rtts, replies=replies)
    last = moment(stored.seconds.max()) if len(stored.table) else None
    addresses = await address_map(runtime, last)
    return await in_thread(assemble, stored, addresses, await probe_asns(runtime))


async def check_size(runtime: Runtime, rows: Rows) -> None:
    settings = runtime.settings
    if sum(pair.traceroutes for pair in rows.pairs) > settings.max_selection_traceroutes:
        async with runtime.database.read() as tx:
            count = await count_traceroutes(tx, rows)
        advice = "narrow it by since, until, targets or probes"
        settings.check("max_selection_traceroutes", count, "selection, in traceroutes", advice)


async def _rows(runtime: Runtime, selection: Selection | Rows) -> Rows:
    rows = selection if isinstance(selection, Rows) else await resolve(runtime, selection)
    return rows.with_targets


def assemble(stored: StoredHistory, addresses: AddressMap, asns: Mapping[str, int]) -> History:
    table = stored.table
    by_id = {pair.id: pair for pair in stored.pairs}
    pair_ids, pair = np.unique(table["pair_id"].astype(np.int32), return_inverse=True)
    probes, probe = number_sorted([by_id[pair_id].probe for pair_id in pair_ids.tolist()])
    targets, target = number_sorted([by_id[pair_id].target for pair_id in pair_ids.tolist()])
    texts, text_numbers = number_sorted(stored.path_texts)
    paths = Paths.parse(texts)

    path = _look_up(stored.path_ids, text_numbers, table["path_id"])
    time = stored.seconds
    order = np.lexsort((path, time, (probe * len(targets) + target)[pair]))
    table, pair, path = table[order], pair[order], path[order]
    rivals = np.full(len(table), SILENT)
    contested = table["rivals_id"] != 0
    rivals[contested] = _look_up(stored.path_ids, text_numbers, table["rivals_id"][contested])

    ixps = addresses.ixps(paths.addresses)
    address_asns = addresses.asns(paths.addresses).copy()
    address_asns[list(ixps)] = 0
    hop_rtts = sent = answered = None
    if stored.hop_rtts is not None and stored.rtt_serials is not None:
        place = _look_up(stored.rtt_serials, np.arange(len(table)), table["serial"])
        lengths = np.diff(paths.starts)[path]
        hops = _regather(place, lengths)
        hop_rtts = stored.hop_rtts[hops]
        if stored.replies is not None and stored.reply_sizes is not None:
            arguments = stored.reply_sizes, lengths[np.argsort(place)], stored.hop_rtts
            sent, answered = (counts[hops] for counts in count_replies(stored.replies, *arguments))
    return History(
        probes=probes,
        targets=targets,
        paths=paths,
        probe=probe[pair],
        target=target[pair],
        time=time[order],
        path=path,
        rivals=rivals,
        flow=table["flow"].astype(np.int64),
        reached=table["reached"].copy(),
        rtt=table["rtt"].astype(np.float64),
        probe_asns=np.array([asns.get(name, 0) for name in probes], np.int64),
        target_asns=addresses.asns(targets),
        address_asns=address_asns,
        address_local=np.fromiter(map(is_local, paths.addresses), np.bool_, len(paths.addresses)),
        address_ixps=ixps,
        hop_rtts=hop_rtts,
        hop_sent=sent,
        hop_answered=answered,
    )


def _look_up(keys: Ints, values: Ints, wanted: Ints) -> Ints:
    order = np.argsort(keys)
    return values[order][np.searchsorted(keys[order], wanted.astype(np.int64))]


def _regather(place: Ints, lengths: Ints) -> Ints:
    """Indices that put runs in order, when run `k`, of `lengths[k]` items, is at `place[k]`."""
    stored_lengths = np.empty_like(lengths)
    stored_lengths[place] = lengths
    sources = (np.cumsum(stored_lengths) - stored_lengths)[place]
    shifts = sources - (np.cumsum(lengths) - lengths)
    return np.asarray(np.repeat(shifts, lengths) + np.arange(lengths.sum()))
