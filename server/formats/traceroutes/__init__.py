"""Reads traceroutes in every format that Hopscope knows, told apart by their content."""

import io
import re
from collections.abc import Iterator, Sequence
from datetime import tzinfo
from typing import BinaryIO

from server.errors import BadInputError
from server.formats.text import files
from server.formats.text.code_pages import decode
from server.formats.text.json_records import json_records
from server.formats.text.refusals import wrong_file
from server.formats.traceroutes import mtr, nmap, rows, warts
from server.formats.traceroutes.batches import Piece, RecordBatch, batched
from server.formats.traceroutes.json_forms import WHOLE, WRAPPERS
from server.formats.traceroutes.runs import Defaults
from server.formats.traceroutes.screens import read_screens
from server.records import Assumption, Rejected, Skipped, Traceroute

FORMATS = (
    "RIPE Atlas, Globalping and NextTrace JSON; scamper JSON and warts; the reports of mtr, trippy "
    "and nmap; the text of traceroute, tracert, tracepath, pathping, PowerShell, paris-traceroute, "
    "NextTrace, WinMTR and routers; and Hopscope's own JSON and CSV"
)

_HEAD = 1 << 16
"""Bytes from which the format is recognised."""
_EARLY_LINES = 50
"""Lines among them that are looked at, since a banner or a prompt may come first."""
_JSON = re.compile(r'^[\s\x1e]*+(?:\{\s*+["}]|\[\s*+(?:[\[{\]]|"atlas_))', re.MULTILINE)


def read_traceroutes(
    stream: BinaryIO,
    *,
    probe: str | None = None,
    target: str | None = None,
    time: float | None = None,
    max_record: int = files.MAX_LINE,
) -> Iterator[Traceroute | Rejected | Skipped]:
    """`probe` replaces the file's; `target` and `time` (Unix seconds) fill in what it lacks."""
    for batch in read_batches(stream, probe=probe, target=target, time=time, max_record=max_record):
        yield from (item for item in batch.read() if not isinstance(item, Assumption))


def read_batches(
    stream: BinaryIO,
    *,
    probe: str | None = None,
    target: str | None = None,
    time: float | None = None,
    max_record: int = files.MAX_LINE,
    zone: tzinfo | None = None,
    on_broken: files.OnBroken | None = None,
) -> Iterator[RecordBatch]:
    """As `read_traceroutes`, but the costly part of the work is left to each `RecordBatch.read`.

    `zone` is that of dates in text that give no offset. With `on_broken`, content that breaks off
    ends there, and that function is told why.
    """
    reader = files.as_utf8(stream)
    defaults = Defaults(probe, target, time)
    return batched(files.until_broken(_pieces(reader, max_record, zone), on_broken), defaults)


def _pieces(reader: io.BufferedReader, max_record: int, zone: tzinfo | None) -> Iterator[Piece]:
    head = reader.peek(_HEAD)[:_HEAD]
    early = [line for line in decode(head).splitlines() if line.strip()][:_EARLY_LINES]
    lines = files.lines(reader, max_line=max_record, any_page=True)
    if head.startswith(warts.MAGIC):
        yield from warts.warts_records(reader, max_record)
    elif head.count(0) > len(head) / 10:
        raise unknown_format(head)
    elif _JSON.search("\n".join(early)):
        yield from json_records(
            reader, max_record=max_record, wrappers=WRAPPERS, whole=WHOLE, check_lines=False
        )
    elif any("<MTR " in line for line in early):
        yield from mtr.read_xml(lines, max_record)
    elif any("<nmaprun " in line for line in early):
        yield from nmap.read_xml(lines, max_record)
    elif sum(bool(mtr.RAW_LINE.fullmatch(line.strip())) for line in early) > len(early) / 2:
        yield from mtr.read_raw(lines, max_record)
    elif headers := [found for line in early if (found := rows.required_columns(line)) is not None]:
        yield from rows.read_rows(reader, headers[0], max_record)
    else:
        runs = read_screens(lines, max_record, zone)
        if (first := next(runs, None)) is None:
            raise unknown_format(head)
        yield first
        yield from runs


def unknown_format(head: bytes, faults: Sequence[Rejected] = ()) -> BadInputError:
    """The error for a file in which no traceroute was found. `head` is how the file starts."""
    first_fault = "".join(f"At line {fault.line}, {fault.message}. " for fault in faults[:1])
    return BadInputError(f"{first_fault}{wrong_file('traceroutes', head, FORMATS)}")
