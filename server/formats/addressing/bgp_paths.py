"""Announced AS paths: the lines of `bgpdump -m`, or one plain path a line."""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import BinaryIO

from server.formats.addressing import networks
from server.formats.text.files import MAX_LINE, lines
from server.formats.text.times import parse_time
from server.formats.text.values import parse_asn, quoted
from server.records import Rejected, Skipped
from server.records.bgp import BgpPath

_DUMP_TYPES = ("TABLE_DUMP", "BGP4MP")
_LONGEST_PATH = 512
"""ASes, with prepending: far more than routers commonly accept."""
# AS sets and confederation segments name no step of the way between ASes.
_SEGMENT = re.compile(r"\{[^{}]*\}|\([^()]*\)")
_SEPARATOR = re.compile(r"""(?:->|[\s,;|>"'\[\]])+""")
_LABEL = re.compile(r"[A-Za-z][\w.-]*|\?")
_NUMBER = re.compile(r"(?:AS)?[0-9.]+", re.IGNORECASE)


def read_bgp_paths(
    stream: BinaryIO, *, prefix: str = "", time: float = 0.0, max_record: int = MAX_LINE
) -> Iterator[BgpPath | Rejected | Skipped]:
    """`prefix` and `time` fill in what a plain line lacks."""
    for number, line in enumerate(lines(stream, max_line=max_record), 1):
        if not (text := line.partition("#")[0].strip()):
            continue
        try:
            is_dump = text.lstrip('"').startswith(_DUMP_TYPES)
            yield _read_dumped(text) if is_dump else _read_plain(text, prefix, time)
        except ValueError as error:
            yield Rejected(number, str(error))


@lru_cache(maxsize=1024)
def parse_prefix(text: str) -> str:
    try:
        return networks.prefix_text(networks.parse_prefix(text.strip().partition("%")[0]))
    except ValueError:
        raise ValueError(f"{quoted(text)} is not a prefix such as 192.0.2.0/24") from None


def _read_dumped(text: str) -> BgpPath | Skipped:
    fields = text.split("|")
    if fields[2:3] == ["STATE"]:
        return Skipped()
    # With ADD-PATH, a path id comes between the prefix and the path.
    place = 7 if fields[0].endswith("_AP") else 6
    if len(fields) < 6 or fields[2] not in ("A", "B", "W"):
        raise ValueError("not a line of `bgpdump -m`: TYPE|time|A, B or W|peer|AS|prefix|path")
    if fields[2] != "W" and len(fields) <= place:
        raise ValueError("the line ends before its AS path")
    path = () if fields[2] == "W" else _read_path(_SEGMENT.sub(" ", fields[place]).split())
    if fields[2] != "W" and not path:
        return Skipped()  # a route of the peer's own AS
    peer = " ".join(fields[3:5] + fields[6:place])
    if not peer.isprintable() or len(peer) > 255:
        raise ValueError(f"{quoted(peer)} is not a peer's address and AS")
    return BgpPath(path, parse_prefix(fields[5]), peer, parse_time(fields[1]))


def _read_plain(text: str, prefix: str, time: float) -> BgpPath:
    words = [word for word in _SEPARATOR.split(_SEGMENT.sub(" ", text)) if word]
    if words and "/" in words[0]:
        prefix = parse_prefix(words.pop(0))
    # One word after the first AS may be a label: an anycast site, or a router's origin code.
    labels = [w for w in words[1:] if _LABEL.fullmatch(w) and not _NUMBER.fullmatch(w)]
    if len(labels) == 1:
        words.remove(labels[0])
    if not words:
        raise ValueError("the line has no AS path; write AS numbers with spaces between them")
    return BgpPath(_read_path(words), prefix, time=time)


def _read_path(words: list[str]) -> tuple[int, ...]:
    if len(words) > _LONGEST_PATH:
        raise ValueError(f"a path of {len(words):,} ASes is longer than {_LONGEST_PATH}")
    return tuple(map(parse_asn, words))
