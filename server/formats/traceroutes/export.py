"""Writes traceroutes in the plain forms, which read back without loss."""

from collections.abc import Sequence

from server.formats.text.writing import Form, csv_rows, json_lines
from server.formats.traceroutes.plain import to_plain
from server.formats.traceroutes.rows import to_rows
from server.records import Traceroute


def write_traceroutes(records: Sequence[Traceroute], form: Form, written: int = 0) -> bytes:
    """CSV comes without its header. `written` counts the runs that the file has already."""
    runs = map(to_plain, records)
    if form == Form.JSON_LINES:
        return json_lines(runs)
    return csv_rows(row for n, run in enumerate(runs, written + 1) for row in to_rows(run, n))
