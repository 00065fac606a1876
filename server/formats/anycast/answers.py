"""The name that a server gives itself in a DNS reply."""

import struct
from functools import lru_cache

from server.records.anycast import ERROR, AnycastServer, ServerKind

IDENTITY_NAMES = ("hostname.bind", "id.server")

_TXT, _OPT, _CHAOS, _NSID = 16, 41, 3, 3
_HEADER, _RECORD, _OPTION = struct.Struct("!5H"), struct.Struct("!HHIH"), struct.Struct("!HH")
_IDENTITY_QUESTIONS = (b"\x08hostname\x04bind\x00", b"\x02id\x06server\x00")


def named(name: str) -> AnycastServer:
    shown = "".join(letter if letter.isprintable() else "?" for letter in name[:255].strip())
    shown = shown.strip('"').removesuffix(".").lower()
    return AnycastServer(ServerKind.ANSWERED, shown) if shown else ERROR


def server_of(reply: bytes) -> AnycastServer | None:
    """The TXT answer to `hostname.bind` or `id.server`, else the NSID.

    ERROR if that was asked and not answered; None if the reply is to some other question. A reply
    is often cut short or followed by junk, so this reads only as far as it must.
    """
    return _server_of(reply[2:])  # Without their random id, most replies are repeats.


@lru_cache(maxsize=4096)
def _server_of(reply: bytes) -> AnycastServer | None:
    asked, nsid = reply[10:].lower().startswith(_IDENTITY_QUESTIONS), None
    try:
        _, questions, answers, authorities, additionals = _HEADER.unpack_from(reply)
        asked |= not questions  # A refusal may leave the question out.
        at = _HEADER.size
        for _ in range(questions):
            at = _past_name(reply, at) + 4
        for number in range(answers + authorities + additionals):
            at = _past_name(reply, at)
            kind, group, _, size = _RECORD.unpack_from(reply, at)
            at += _RECORD.size + size
            if at > len(reply):
                raise IndexError
            data = reply[at - size : at]
            if asked and number < answers and (kind, group) == (_TXT, _CHAOS) and any(data):
                return named(_strings(data).decode(errors="replace"))
            if kind == _OPT:
                nsid = nsid or _nsid(data)
    except (IndexError, struct.error):
        asked = True
    return nsid or (ERROR if asked else None)


def _past_name(reply: bytes, at: int) -> int:
    while 0 < reply[at] < 0xC0:
        at += reply[at] + 1
    return at + (2 if reply[at] else 1)


def _strings(data: bytes) -> bytes:
    text = b""
    while data:
        text, data = text + data[1 : data[0] + 1], data[data[0] + 1 :]
    return text


def _nsid(options: bytes) -> AnycastServer | None:
    while options:
        code, size = _OPTION.unpack_from(options)
        value, options = options[4 : 4 + size], options[4 + size :]
        if code == _NSID and value:
            text = value.rstrip(b"\0").decode("ascii", "replace")
            return named(text if text.isascii() and text.isprintable() and text else value.hex())
    return None
