"""Readers of anycast observations: Atlas DNS results, tables and packet captures."""

import re
from collections.abc import Iterator
from typing import BinaryIO

from server.errors import BadInputError
from server.formats.anycast.atlas import read_atlas
from server.formats.anycast.captures import read_capture
from server.formats.anycast.clients import in_batches
from server.formats.anycast.tables import read_rows
from server.formats.text import files
from server.formats.text.kinds import CAPTURE_STARTS
from server.formats.text.table import is_json
from server.records.anycast import ObservationBatch, Privacy

_ATLAS = re.compile(rb'"(?:msm_id|fw|abuf|resultset|result|atlas_\w+)"')


def read_observations(
    stream: BinaryIO,
    *,
    instance: str | None = None,
    privacy: Privacy = Privacy(),  # noqa: B008
    max_record: int = files.MAX_LINE,
    on_broken: files.OnBroken | None = None,
) -> Iterator[ObservationBatch]:
    """`instance` is where a capture was made, or a table that names none."""
    reader = files.from_blocks(files.blocks_of(stream))
    if reader.peek(4).startswith(CAPTURE_STARTS):
        if instance is None:
            raise BadInputError("instance: a capture needs it; name the site where it was made")
        yield from files.until_broken(read_capture(reader, instance, privacy), on_broken)
        return
    text = files.as_utf8(reader)
    head = text.peek(files.BLOCK)
    if is_json(head) and (_ATLAS.search(head) or head.translate(None, b" \t\r\n") == b"[]"):
        yield from in_batches(read_atlas(text, max_record), privacy, on_broken, repeats_add=False)
    else:
        rows = read_rows(text, instance, max_record)
        yield from in_batches(rows, privacy, on_broken, repeats_add=True)
