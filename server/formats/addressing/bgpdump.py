"""A RIB dump as the lines of `bgpdump -m`: `TABLE_DUMP2|time|B|peer|peer's AS|prefix|path|...`."""

import re
from collections.abc import Iterator
from typing import BinaryIO

from server.errors import BadInputError
from server.formats.addressing.mrt import Origins, elect_origins
from server.formats.addressing.networks import parse_prefix
from server.formats.text.files import lines
from server.formats.text.values import parse_asn
from server.records import Rejected, Skipped
from server.records.addressing import AnnouncedPrefix

_LINE = re.compile(rb'^"?(?:TABLE_DUMP|BGP4MP)\w*\|(\d{1,10})?[^|\n]*\|(\w*)', re.MULTILINE)
_CONFEDERATION = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_EARLY_BYTES = 2_000
"""Room for a few lines, one of which must look like bgpdump's."""


def is_dump(head: bytes) -> bool:
    return bool(_LINE.search(head[:_EARLY_BYTES]))


def dump_time(head: bytes) -> float | None:
    first = _LINE.search(head)
    if first and first[2] != b"B":
        raise BadInputError("These lines are BGP updates. Use those of a RIB dump (rib or bview).")
    return float(first[1]) if first and first[1] else None


def read_routes(
    stream: BinaryIO, max_record: int
) -> Iterator[AnnouncedPrefix | Rejected | Skipped]:
    """One route for each prefix, with the origin that most peers see first."""
    return elect_origins(_records(stream, max_record))


def _records(stream: BinaryIO, max_record: int) -> Iterator[Origins | Rejected | Skipped]:
    for number, line in enumerate(lines(stream, max_line=max_record), 1):
        if (text := line.strip(' \t"')) and not text.startswith(("#", "```")):
            try:
                yield _record(text.split("|"))
            except ValueError as error:
                yield Rejected(number, str(error))


def _record(fields: list[str]) -> Origins | Skipped:
    # With ADD-PATH, a path id comes between the prefix and the path.
    place = 7 if fields[0].endswith("_AP") else 6
    if fields[2:3] in (["A"], ["W"], ["STATE"]):
        return Skipped()
    # A line that was cut inside its path would give a wrong origin, so a field must follow.
    if len(fields) <= place + 1 or fields[2] != "B":
        raise ValueError("not a whole line of `bgpdump -m`: TYPE|time|B|peer|AS|prefix|path|origin")
    path = _CONFEDERATION.sub(" ", fields[place]).strip()
    last = path[path.rfind("{") :] if path.endswith("}") else path.rpartition(" ")[2]
    return parse_prefix(fields[5]), [tuple(map(parse_asn, re.findall(r"[^{}, ]+", last)))]
