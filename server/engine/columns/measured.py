"""Traceroutes as the paths of a column layout.

A probe is `probe:ID`, and a responder is its address. A private address names one router only
within a network, so it is followed by `@` and the AS or probe that the path had last been in.
A silent hop is `*` with its place in the silence and the responders on both sides of that.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from itertools import groupby

import numpy as np

from server.engine.columns.paths import NamedPaths
from server.engine.paths.history import SILENT, History
from server.records import SILENT_HOP

Walk = tuple[str, ...]
_Gap = tuple[str, int, str]


def probe_node(probe: str) -> str:
    return f"probe:{probe}"


def address_of(node: str) -> str:
    return node.partition("@")[0]


def measured_walks(
    probe: str, forward: History, reverse: History, homes: Mapping[str, str]
) -> NamedPaths:
    """`homes` has the addresses of other probes: one that is also a destination is one node."""
    source = probe_node(probe)
    outward: Counter[Walk] = Counter()
    inward: Counter[Walk] = Counter()
    destinations: set[str] = set()
    for walk, reached, times in _distinct(forward):
        outward[walk] += times
        destinations.update(walk[-1:] if reached else ())
    aliases = {probe_node(other): home for home, other in homes.items() if home in destinations}
    for walk, reached, times in _distinct(reverse):
        if len(walk) > 1:
            start = aliases.get(walk[0], walk[0])
            # Where the source did not answer, the way from the last responder is not known.
            inward[start, *(walk[1:-1] if reached else (*walk[1:], SILENT_HOP)), source] += times
            destinations.add(start)
    return NamedPaths(source, _fill_silence(outward), _fill_silence(inward), destinations)


def _distinct(history: History) -> Iterator[tuple[Walk, bool, int]]:
    paths = len(history.paths)
    codes = (history.probe * paths + history.path) * 2 + history.reached
    addresses, local, asns = history.paths.addresses, history.address_local, history.address_asns
    for code, times in np.transpose(np.unique(codes, return_counts=True)).tolist():
        probe, path = divmod(code // 2, paths)
        network = probe_node(history.probes[probe])
        walk = [network]
        for hop in history.paths[path].tolist():
            if hop == SILENT:
                walk.append(SILENT_HOP)
            elif local[hop]:
                walk.append(f"{addresses[hop]}@{network}")
            else:
                walk.append(addresses[hop])
                network = f"AS{asns[hop]}" if asns[hop] else network
        yield tuple(walk), bool(code % 2), times


def _fill_silence(walks: Mapping[Walk, int]) -> Counter[Walk]:
    """A lost reply is no new router: take the fullest and commonest account of the same stretch."""
    heard = _accounts(walks)
    filled: Counter[Walk] = Counter()
    for walk, times in walks.items():
        hops = list(walk)
        for start, gap in _gaps(walk):
            if accounts := heard.get(gap):
                best = min(accounts.items(), key=lambda a: (a[0].count(SILENT_HOP), -a[1]))[0]
                hops[start : start + len(best)] = best
        for start, (before, length, after) in _gaps(tuple(hops)):
            names = (f"{SILENT_HOP}{place + 1} {before} {after}" for place in range(length))
            hops[start : start + length] = names
        filled[tuple(hops)] += times
    return filled


def _accounts(walks: Mapping[Walk, int]) -> Mapping[_Gap, Counter[Walk]]:
    """What any run had between the responders on both sides of a silence, in as many hops."""
    lengths = defaultdict(set)
    for walk in walks:
        for _, (before, length, _) in _gaps(walk):
            lengths[before].add(length)
    heard: defaultdict[_Gap, Counter[Walk]] = defaultdict(Counter)
    for walk, times in walks.items():
        for start, before in enumerate(walk, 1):
            for length in lengths.get(before, ()):
                if (end := start + length) < len(walk):
                    heard[before, length, walk[end]][walk[start:end]] += times
    return heard


def _gaps(walk: Walk) -> Iterator[tuple[int, _Gap]]:
    start = 0
    for silent, run in groupby(walk, SILENT_HOP.__eq__):
        length = len(list(run))
        if silent:
            yield start, (walk[start - 1], length, "".join(walk[start + length :][:1]))
        start += length
