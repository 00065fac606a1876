"""Reads traceroutes in every format that Hopscope knows, told apart by their content."""

from collections.abc import Iterator
from time import time as now
from typing import BinaryIO

from server.formats.json_records import UNREADABLE, JsonRecord, json_records
from server.formats.traceroutes import atlas
from server.formats.traceroutes.runs import BadRecordError, Defaults
from server.records import Rejected, Skipped, Traceroute


def read_traceroutes(
    stream: BinaryIO,
    *,
    probe: str | None = None,
    target: str | None = None,
    time: float | None = None,
    max_record: int = 4 << 20,
) -> Iterator[Traceroute | Rejected | Skipped]:
    """`probe` replaces the file's; `target` and `time` (Unix seconds) fill in what it lacks."""
    defaults = Defaults(probe, target, now() if time is None else time)
    for item in json_records(stream, max_record=max_record):
        if not isinstance(item, JsonRecord):
            yield item
            continue
        try:
            result = atlas.decode_result(item.raw)
            if atlas.is_traceroute(result):
                yield defaults.complete(atlas.read_result(result))
            else:
                yield Skipped()
        except (BadRecordError, *UNREADABLE) as error:
            yield Rejected(item.line, str(error))
