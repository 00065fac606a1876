"""Atlas DNS results and packet captures, made to order."""

import base64
import ipaddress
import struct

import dns.edns
import dns.message
import dns.rrset

QUERY = dns.message.make_query("example.net", "A", id=1).to_wire()
REPLY = dns.message.make_response(dns.message.from_wire(QUERY)).to_wire()


def abuf(name=None, nsid=None, question="hostname.bind."):
    identity = question != "example.net."
    query = dns.message.make_query(question, *(("TXT", "CH") if identity else ("SOA", "IN")))
    reply = dns.message.make_response(query)
    if name:
        reply.answer.append(dns.rrset.from_text(question, 0, "CH", "TXT", name))
    if nsid:
        reply.use_edns(options=[dns.edns.GenericOption(3, nsid)])
    return base64.b64encode(reply.to_wire()).decode()


def dns_result(probe=1, time=1000, name=None, **fields):
    answer = {"result": {"abuf": abuf(name)}} if name else {}
    return {"type": "dns", "fw": 5000, "prb_id": probe, "timestamp": time, **answer, **fields}


def ip_packet(source, payload=QUERY, port=53, tcp=False, fragment=0):
    address = ipaddress.ip_address(source).packed
    if tcp:
        body = struct.pack("!HH8xB7xH", 999, port, 5 << 4, len(payload)) + payload
    else:
        body = struct.pack("!4H", 999, port, 8 + len(payload), 0) + payload
    protocol = 6 if tcp else 17
    if len(address) == 4:
        head = struct.pack("!BxHxxHxBxx", 0x45, 20 + len(body), fragment, protocol)
    else:
        head = struct.pack("!B3xHBx", 0x60, len(body), protocol)
    return head + address + bytes(len(address)) + body


def ethernet(packet, vlan=False):
    kind = b"\x08\x00" if packet[0] >> 4 == 4 else b"\x86\xdd"
    return bytes(12) + b"\x81\x00\x00\x07" * vlan + kind + packet


def pcap(frames, order="<", link=1, nanoseconds=False):
    """Frames are (seconds, bytes)."""
    magic, ticks = (0xA1B23C4D, 10**9) if nanoseconds else (0xA1B2C3D4, 10**6)
    return struct.pack(order + "IHH8xII", magic, 2, 4, 65535, link) + b"".join(
        struct.pack(order + "4I", int(time), round(time % 1 * ticks), len(frame), len(frame))
        + frame
        for time, frame in frames
    )


def pcapng(frames, order="<"):
    """The frames alternate between an interface in microseconds and one in nanoseconds."""

    def block(kind, layout, *values, data=b""):
        body = struct.pack(order + layout, *values) + data + bytes(-len(data) % 4)
        return (
            struct.pack(order + "II", kind, len(body) + 12)
            + body
            + struct.pack(order + "I", len(body) + 12)
        )

    blocks = [
        block(0x0A0D0D0A, "IHHq", 0x1A2B3C4D, 1, 0, -1),
        block(1, "HxxI", 1, 0),
        block(1, "HxxIHHB3xI", 1, 0, 9, 1, 9, 0),
    ]
    for number, (time, frame) in enumerate(frames):
        ticks = divmod(round(time * 10**6) * 1000 ** (number % 2), 1 << 32)
        blocks.append(block(6, "5I", number % 2, *ticks, len(frame), len(frame), data=frame))
    return b"".join([*blocks, block(5, "3I", 0, 0, 0)])
