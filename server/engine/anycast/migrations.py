"""Loads and migrations (sections 2 and 3), and the usual pairs that a history shows."""

from collections import defaultdict
from collections.abc import Iterable, Set
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from server.engine.anycast.observations import order_by
from server.engine.anycast.steps import AnycastStep, AsnMigrants, Flow, InstanceLoad, Pair
from server.engine.arrays import Bools, Floats, Ints
from server.engine.times import to_time
from server.records.anycast import SECOND

TIMED_OUT, FAILED, UNRECOGNISED = -1, -2, -3
"""In place of an instance. Such a request is counted, but moves no client."""

_USUAL_EPISODES = 3
"""One more than a withdrawal and its return make."""
_LONGEST_EPISODE = 3600 * SECOND
"""Clients notice one change of routing at different times, as each asks at its own pace."""


class Requests(NamedTuple):
    """Columns of one length, in any order. Times are in microseconds, as everywhere here."""

    times: Ints
    clients: Ints
    instances: Ints
    queries: Floats
    in_focus: Bools
    rows: Ints
    """The caller's number for each, by which it can find out more of the clients that moved."""

    def where(self, chosen: Ints | Bools) -> "Requests":
        return Requests._make(column[chosen] for column in self)


class Moves(NamedTuple):
    """One entry a migration. `rows` has the request that brought the client to its new instance."""

    steps: Ints
    sources: Ints
    targets: Ints
    rows: Ints


@dataclass(frozen=True)
class Clock:
    """Step `k` falls at `since + k * step`, for `k` from 1 to `count`."""

    since: int
    step: int
    count: int

    @property
    def until(self) -> int:
        return self.since + self.count * self.step

    def first_after(self, times: Ints) -> Ints:
        """The first step later than each time: 0 before the window, `count + 1` past it."""
        return np.clip((times - self.since) // self.step + 1, 0, self.count + 1)


def count_steps(
    parts: Iterable[Requests],
    clock: Clock,
    expiry: int,
    instances: list[str],
    usual: Set[Pair],
    *,
    focused: bool = False,
) -> tuple[list[AnycastStep], Moves]:
    """At each step a client belongs to the instance of its last request before it, if that is no
    more than `expiry` ago. It migrates when it belongs to different instances at two steps running.
    """
    size = len(instances)
    queries = np.zeros((2, clock.count + 2, size + 3))  # Failures wrap round to the last columns.
    pending, limit = [_NO_REQUESTS], 1 << 22
    for part in parts:
        places = part.in_focus.astype(np.int64), clock.first_after(part.times), part.instances
        np.add.at(queries, places, part.queries)
        pending.append(part.where(part.instances >= 0))
        if sum(len(waiting.times) for waiting in pending) > limit:
            pending = [_last_before_steps(pending, clock)]
            limit = max(limit, 2 * len(pending[0].times))
    last = _last_before_steps(pending, clock)

    arrivals, expiries = clock.first_after(last.times), clock.first_after(last.times + expiry)
    returns = np.flatnonzero(last.clients[1:] == last.clients[:-1])
    departures = expiries.copy()
    departures[returns] = np.minimum(expiries[returns], arrivals[returns + 1])
    changes = np.zeros((2, clock.count + 2, size), np.int64)
    for steps, change in ((arrivals, 1), (departures, -1)):
        np.add.at(changes, (last.in_focus.astype(np.int64), steps, last.instances), change)
    clients = changes.cumsum(axis=1)

    stays = departures > arrivals
    moved = returns[
        (last.instances[returns] != last.instances[returns + 1])
        & (departures[returns] == arrivals[returns + 1])
        & stays[returns]
        & stays[returns + 1]
    ]
    moved = moved[(arrivals[moved + 1] > 0) & (arrivals[moved + 1] <= clock.count)]
    moves = Moves(
        arrivals[moved + 1], last.instances[moved], last.instances[moved + 1], last.rows[moved + 1]
    )
    flows = _flows((moves.steps * size + moves.sources) * size + moves.targets, instances, usual)
    return [
        AnycastStep(
            to_time(clock.since + step * clock.step),
            _loads(instances, clients[:, step], queries[:, step, :size], focused),
            flows.get(step, []),
            *queries[:, step, [TIMED_OUT, FAILED, UNRECOGNISED]].sum(axis=0).tolist(),
        )
        for step in range(1, clock.count + 1)
    ], moves


def with_asns(
    steps: list[AnycastStep], moves: Moves, asns: Ints, focus: int | None
) -> list[AnycastStep]:
    """The same steps, with each flow's migrants by AS. `asns` has that of each move, or 0."""
    keys, counts = np.unique(np.column_stack((*moves[:3], asns)), axis=0, return_counts=True)
    order = np.argsort(-counts, kind="stable")
    shares: dict[tuple[int, int, int], dict[int, int]] = defaultdict(dict)
    for (step, a, b, asn), count in zip(keys[order].tolist(), counts[order].tolist(), strict=True):
        shares[step, a, b][asn] = count
    index = {load.instance: number for step in steps[:1] for number, load in enumerate(step.loads)}

    def described(number: int, flow: Flow) -> Flow:
        a, b = index[flow.source], index[flow.target]
        by_asn = tuple(AsnMigrants(asn or None, n) for asn, n in shares[number, a, b].items())
        focused = None if focus is None else shares[number, a, b].get(focus, 0)
        return replace(flow, by_asn=by_asn, focus_migrants=focused)

    return [
        replace(step, flows=[described(number, flow) for flow in step.flows])
        for number, step in enumerate(steps, 1)
    ]


def learn_pairs(parts: Iterable[Requests], expiry: int) -> list[Pair]:
    """The pairs between which clients moved in at least three separate episodes.

    However many clients a withdrawal moves, it and the return are only two. An episode lasts up to
    an hour, or a sixth of a shorter history.
    """
    history = _in_order([_NO_REQUESTS, *(part.where(part.instances >= 0) for part in parts)])
    moved = np.flatnonzero(
        (np.diff(history.clients) == 0)
        & (np.diff(history.instances) != 0)
        & (np.diff(history.times) <= expiry)
    )
    if not len(moved):
        return []
    episode = min(int(np.ptp(history.times)) // 6, _LONGEST_EPISODE)
    low, high = np.sort((history.instances[moved], history.instances[moved + 1]), axis=0)
    keys, times = low << 32 | high, history.times[moved + 1]
    order = np.lexsort((times, keys))
    keys, starts = np.unique(keys[order], return_index=True)
    return [
        divmod(key, 1 << 32)
        for key, moments in zip(keys.tolist(), np.split(times[order], starts[1:]), strict=True)
        if _recurs(moments, episode)
    ]


_NO_REQUESTS = Requests(*(np.empty(0, kind) for kind in (int, int, int, float, bool, int)))


def _recurs(times: Ints, episode: int) -> bool:
    place = 0
    for _ in range(_USUAL_EPISODES - 1):
        place = int(np.searchsorted(times, times[place] + episode, side="right"))
        if place == len(times):
            return False
    return True


def _in_order(parts: list[Requests]) -> Requests:
    """By client and time. The instance settles a tie, so that the order of imports cannot."""
    whole = Requests(*map(np.concatenate, zip(*parts, strict=True)))
    return whole.where(order_by(whole.clients, whole.times, whole.instances))


def _last_before_steps(parts: list[Requests], clock: Clock) -> Requests:
    requests = _in_order(parts)
    last = np.ones(len(requests.times), np.bool_)
    last[:-1] = (np.diff(requests.clients) != 0) | (np.diff(clock.first_after(requests.times)) != 0)
    return requests.where(last)


def _flows(moves: Ints, instances: list[str], usual: Set[Pair]) -> dict[int, list[Flow]]:
    keys, counts = np.unique(moves, return_counts=True)
    size, flows = len(instances), dict[int, list[Flow]]()
    migrants = {
        (key // size // size, key // size % size, key % size): count
        for key, count in zip(keys.tolist(), counts.tolist(), strict=True)
    }
    for (step, a, b), count in migrants.items():
        net = max(count - migrants.get((step, b, a), 0), 0)
        flow = Flow(instances[a], instances[b], count, net, (min(a, b), max(a, b)) in usual)
        flows.setdefault(step, []).append(flow)
    return flows


def _loads(names: list[str], clients: Ints, queries: Floats, focused: bool) -> list[InstanceLoad]:
    """Row 1 of `clients` and `queries` is the focus AS's, and row 0 the others'."""
    columns = [clients.sum(axis=0), queries.sum(axis=0), *([clients[1], queries[1]] * focused)]
    return list(map(InstanceLoad, names, *(column.tolist() for column in columns)))
