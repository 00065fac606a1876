"""Writes the binary formats that the tests read."""

import struct
import tempfile
from ipaddress import ip_network
from pathlib import Path

from mmdb_writer import MMDBWriter
from netaddr import IPSet

DUMP_TIME = 1_700_000_000


def mmdb(records, ip_version=6):
    writer = MMDBWriter(ip_version=ip_version, ipv4_compatible=ip_version == 6)
    for prefix, record in records.items():
        writer.insert_network(IPSet([prefix]), record)
    with tempfile.TemporaryDirectory() as folder:
        writer.to_db_file(f"{folder}/test.mmdb")
        return Path(folder, "test.mmdb").read_bytes()


def mrt_record(kind, subtype, body):
    return struct.pack(">IHHI", DUMP_TIME, kind, subtype, len(body)) + body


def path_attribute(path, width="I", code=2):
    """A tuple within `path` is an AS set."""
    segments = [(1, hop) if isinstance(hop, tuple) else (2, (hop,)) for hop in path]
    value = b"".join(struct.pack(f">BB{len(s)}{width}", kind, len(s), *s) for kind, s in segments)
    return struct.pack(">BBH", 0x50, code, len(value)) + value


def rib(prefix, *paths, additional_paths=False):
    network = ip_network(prefix)
    body = struct.pack(">IB", 0, network.prefixlen)
    body += network.network_address.packed[: (network.prefixlen + 7) // 8]
    body += struct.pack(">H", len(paths))
    for path in paths:
        attributes = b"\x40\x01\x01\x00" + path_attribute(path)
        body += bytes(10 if additional_paths else 6) + struct.pack(">H", len(attributes))
        body += attributes
    return mrt_record(13, (2 if network.version == 4 else 4) + 6 * additional_paths, body)


def old_entry(prefix, attributes):
    network = ip_network(prefix)
    body = bytes(4) + network.network_address.packed + bytes([network.prefixlen]) + bytes(11)
    return mrt_record(12, 1, body + struct.pack(">H", len(attributes)) + attributes)
