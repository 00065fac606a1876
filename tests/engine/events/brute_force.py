"""Section 5.4 of the thesis, line by line and with no regard for speed."""

from collections import defaultdict
from itertools import pairwise

from server.addresses import is_local


def changed_part(path, other):
    shared = min(len(path), len(other))
    head = max(n for n in range(shared + 1) if path[:n] == other[:n])
    tail = max(
        n for n in range(shared - head + 1) if path[len(path) - n :] == other[len(other) - n :]
    )
    return path[head - 1 : len(path) - tail + 1] if tail else path[head - 1 :]


def fold(samples, threshold):
    """`samples` are (time, probe, target, path), and a vertex sorts as the engine's does."""
    following = defaultdict(list)
    for _, _, target, path in sorted(samples):
        for vertex, successor in pairwise(path):
            following[target, vertex].append(successor)

    def next_hop(target, vertex, successor):
        seen = following[target, vertex]
        unstable = sum(a != b for a, b in pairwise(seen)) > threshold * len(seen)
        return min(seen) if unstable else successor

    return [
        (time, probe, target, (path[0], *(next_hop(target, *link) for link in pairwise(path))))
        for time, probe, target, path in samples
    ]


def transitions_of(runs, threshold):
    samples = []
    for run in runs:
        hops = [(run.probe if is_local(hop) else "", hop) for hop in run.path.split() if hop != "*"]
        samples.append((run.time, run.probe, run.target, ((run.probe, None), *hops)))
    by_pair = defaultdict(list)
    for time, probe, target, path in samples if threshold is None else fold(samples, threshold):
        by_pair[probe, target].append((time, path))
    return [
        (
            pair,
            start,
            end,
            {(vertex, "pre") for vertex in changed_part(old, new)}
            | {(vertex, "post") for vertex in changed_part(new, old)},
        )
        for pair, paths in by_pair.items()
        for (start, old), (end, new) in pairwise(sorted(paths))
        if old != new
    ]


def candidates_of(transitions):
    instants = sorted({time for _, start, end, _ in transitions for time in (start, end)})
    for address in {address for *_, changed in transitions for address in changed}:
        values = [(None, frozenset())] * 2
        for time in instants:
            pairs = frozenset(
                pair
                for pair, start, end, changed in transitions
                if start <= time < end and address in changed
            )
            if pairs != values[-1][1]:
                (_, pprev), (since, prev) = values[-2:]
                if len(pprev) <= len(prev) > len(pairs):
                    yield since, time, prev, address
                values.append((time, pairs))


def events_of(runs, min_impact, threshold):
    """A set of (start, end, scope, causes, kind)."""
    candidates = list(candidates_of(transitions_of(runs, threshold)))
    groups = defaultdict(set)
    for start, end, scope, address in candidates:
        if not any(scope < wider and a < end and start < b for a, b, wider, _ in candidates):
            groups[start, end, scope].add(address)
    kinds = {frozenset({"pre"}): "DOWN", frozenset({"post"}): "UP"}
    return {
        (
            start,
            end,
            scope,
            frozenset(hop for (_, hop), _ in addresses if hop),
            kinds.get(frozenset(tag for _, tag in addresses), "UNKNOWN"),
        )
        for (start, end, scope), addresses in groups.items()
        if len(scope) >= min_impact
    }
