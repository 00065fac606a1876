import random
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network

import pytest

from server.engine.prefixes import NO_MATCH, ParsedAddresses, PrefixTable


def table_of(networks):
    return PrefixTable([(net.network_address.packed, net.prefixlen) for net in networks])


def random_address(rng):
    """Few byte values, so that prefixes nest; among them those that strings treat specially."""
    kind, size = rng.choice([(IPv4Address, 4), (IPv6Address, 16)])
    return kind(bytes([rng.choice([0, 255]), *rng.choices([0, 0, 32, 128, 255], k=size - 1)]))


@pytest.mark.parametrize("seed", range(10))
def test_matches_agree_with_a_scan_of_every_prefix(seed):
    rng = random.Random(seed)
    anchors = [random_address(rng) for _ in range(20)]
    networks = [
        ip_network((anchor, rng.randint(seed % 2, anchor.max_prefixlen)), strict=False)
        for anchor in rng.choices(anchors, k=120)
    ]
    addresses = [random_address(rng) for _ in range(100)]
    addresses += [net[end] for net in networks for end in (0, -1)]
    addresses = [a for a in addresses if not getattr(a, "ipv4_mapped", None)]

    def scan(address):
        holders = [(net.prefixlen, row) for row, net in enumerate(networks) if address in net]
        return max(holders, default=(0, NO_MATCH))[1]

    found = table_of(networks).match(ParsedAddresses.of([str(address) for address in addresses]))
    assert found.tolist() == [scan(address) for address in addresses]


def test_names_and_silence_match_nothing():
    table = table_of([ip_network("0.0.0.0/0")])
    hops = ["*", "gw.example", "", "1.2.3.4\0", "::ffff:1.2.3.4", str(ip_address(1))]
    assert table.match(ParsedAddresses.of(hops)).tolist() == [NO_MATCH] * 4 + [0, 0]


def test_empty_tables_and_batches():
    assert table_of([]).match(ParsedAddresses.of(["1.2.3.4", "::1"])).tolist() == [NO_MATCH] * 2
    assert table_of([ip_network("::/0")]).match(ParsedAddresses.of([])).tolist() == []
