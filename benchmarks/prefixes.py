"""Importing a full prefix table, looking addresses up in it, and memory as files grow."""

import gzip
import json
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from socket import AF_INET, AF_INET6, inet_ntop

import numpy as np
import pyasn

from benchmarks.support import duration, median_seconds, serving, table, watching_memory
from server.engine.address_map import AddressMap, Overlay, Snapshot
from server.engine.prefixes import octets
from server.formats.addressing.networks import parse_prefix

ROWS = 1_000_000
LOOKUPS = 200_000
_IPV4_LENGTHS = {24: 0.62, 23: 0.11, 22: 0.12, 21: 0.05, 20: 0.05, 19: 0.03, 18: 0.01, 16: 0.01}
_IPV6_LENGTHS = {48: 0.55, 44: 0.1, 40: 0.15, 36: 0.05, 32: 0.15}


def table_lines(rows: int) -> Iterator[str]:
    """Four IPv4 prefixes to each IPv6 one, sorted as dumps are, with the lengths of today's BGP."""
    rng = np.random.default_rng(1)
    for family, bits, lengths, count, (low, high) in (
        (AF_INET, 32, _IPV4_LENGTHS, rows * 4 // 5, (11 << 40, 224 << 40)),
        (AF_INET6, 128, _IPV6_LENGTHS, rows // 5, (0x2400 << 32, 0x2C00 << 32)),
    ):
        drawn = rng.choice(list(lengths), 2 * count, p=list(lengths.values()))
        starts = rng.integers(low, high, 2 * count) >> (48 - drawn) << (48 - drawn)
        keys = np.sort(rng.choice(np.unique(starts << 8 | drawn), count, replace=False))
        for key, asn in zip(keys.tolist(), rng.integers(1, 80_000, count).tolist(), strict=True):
            start, size = divmod(key, 256)
            address = inet_ntop(family, (start << 80 >> 128 - bits).to_bytes(bits // 8))
            yield f"{address}/{size}\t{asn}\n"


def probe_array(rows: int) -> Iterator[str]:
    for number in range(rows):
        probe = {"id": number, "asn_v4": 1 + number % 9_000, "latitude": 52.4, "longitude": 4.9}
        yield ("," if number else "[") + json.dumps(probe | {"tags": ["system-ipv4-works"] * 20})
    yield "]"


def write(path: Path, lines: Iterator[str]) -> Path:
    with gzip.open(path, "wt", compresslevel=1) as file:
        file.writelines(lines)
    return path


def import_once(kind: str, path: Path) -> tuple[float, float, float]:
    """Seconds to the commit, the server's peak memory, and seconds for the first lookup."""
    with serving() as server:
        with watching_memory(server.pid) as megabytes:
            began = time.perf_counter()
            summary = server.upload(kind, path)
            seconds = time.perf_counter() - began
        assert summary["stored"] > 0.95 * summary["read"], summary
        began = time.perf_counter()
        server.graphql('{ lookup(addresses: ["193.0.0.1"]) { origins } }')
        return seconds, max(megabytes), time.perf_counter() - began


def address_map(path: Path) -> AddressMap:
    with gzip.open(path, "rt") as file:
        entries = [(*parse_prefix(prefix), int(asn)) for prefix, asn in map(str.split, file)]
    snapshots = []
    for size in (4, 16):
        rows = [entry for entry in entries if len(entry[0]) == size]
        networks, lengths, asns = zip(*rows, strict=True)
        columns = np.array(lengths, np.uint8), np.array(asns, np.uint32)
        snapshots.append(Snapshot(octets(networks, size), *columns, {}))
    return AddressMap(snapshots, Overlay({}), Overlay({}))


def lookups(path: Path) -> Iterator[list[str]]:
    ours, theirs = address_map(path), pyasn.pyasn(str(path))
    rng = np.random.default_rng(2)
    ipv4 = [
        inet_ntop(AF_INET, n.to_bytes(4))
        for n in rng.integers(11 << 24, 100 << 24, LOOKUPS).tolist()
    ]
    with gzip.open(path, "rt") as file:
        ipv6 = [line.partition("/")[0] + "1" for line in file if ":" in line]
    for name, addresses in (("IPv4", ipv4), ("IPv6", rng.permutation(ipv6).tolist())):

        def peer(addresses: list[str] = addresses) -> list[int]:
            return [theirs.lookup(address)[0] or 0 for address in addresses]

        assert ours.asns(addresses).tolist() == peer()
        times = median_seconds(lambda a=addresses: ours.asns(a), 3), median_seconds(peer, 3)
        rates = (f"{len(addresses) / seconds:,.0f} a second" for seconds in times)
        yield [f"Look up {name} addresses", "pyasn's rate", *rates]


def main() -> None:
    sizes = (ROWS, 10 * ROWS) if "--full" in sys.argv else (ROWS // 10, ROWS)
    with tempfile.TemporaryDirectory() as scratch:
        tables = {n: write(Path(scratch, f"{n}.dat.gz"), table_lines(n)) for n in sizes}
        runs = {("prefixes", n): import_once("prefixes", path) for n, path in tables.items()}
        for count in (size // 5 for size in sizes):
            path = write(Path(scratch, "probes.json.gz"), probe_array(count))
            runs["probes in one JSON array", count] = import_once("probes", path)
        seconds, _, first_lookup = runs["prefixes", ROWS]
        speeds = [
            [f"Import {ROWS:,} prefixes", "10 s", duration(seconds), ""],
            ["First lookup, which loads the table", "", duration(first_lookup), ""],
            *lookups(tables[ROWS]),
        ]
    print("## Prefix tables\n")
    print(
        "A generated, gzipped table of a million distinct IPv4 and IPv6 prefixes is posted to a "
        f"real server and timed until the commit. Lookups start from {LOOKUPS:,} addresses as "
        "text, in one process, and both libraries must give the same ASes. Memory is the server's "
        "peak during an import, without PostgreSQL; the goal is that it stays flat at ten times "
        "the size.\n"
    )
    print(table(["Task", "Goal", "Hopscope", "pyasn"], speeds))
    memory = (
        [f"{n:,} {what}", duration(run[0]), f"{run[1]:.0f} MB"] for (what, n), run in runs.items()
    )
    print(table(["Import", "Time", "Peak memory"], memory))


if __name__ == "__main__":
    main()
