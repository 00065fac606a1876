"""A part of a file that can be read by itself, in another process or on another machine."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from msgspec import DecodeError

from server.formats.json_records import JsonRecord
from server.formats.traceroutes.json_forms import cycle_host, read_json
from server.formats.traceroutes.runs import Defaults, Draft, Run
from server.formats.traceroutes.warts import WartsTrace, read_warts_trace
from server.records import Rejected, Skipped, Traceroute

Piece = JsonRecord | WartsTrace | Draft | Rejected | Skipped

BATCH_BYTES = 4 << 20
_LEAST_WEIGHT = 1 << 10


@dataclass
class Batch:
    defaults: Defaults
    monitor: str | None
    """The vantage point of the scamper cycle that was open when the batch began."""
    pieces: list[Piece] = field(default_factory=list)
    size: int = 0

    def read(self) -> list[Traceroute | Rejected | Skipped]:
        records: list[Traceroute | Rejected | Skipped] = []
        complete = self.defaults.after(0).complete
        monitor = self.monitor
        for piece in self.pieces:
            if isinstance(piece, Rejected | Skipped):
                records.append(piece)
                continue
            if isinstance(piece, JsonRecord):
                monitor = cycle_host(piece.raw) or monitor
            try:
                runs = _runs(piece, monitor)
                records += [complete(run) if isinstance(run, Run) else run for run in runs]
            except (ValueError, DecodeError, RecursionError) as error:
                records.append(Rejected(piece.line, str(error)[:300]))
        return records


def batched(pieces: Iterable[Piece], defaults: Defaults) -> Iterator[Batch]:
    batch = Batch(defaults, None)
    monitor = None
    for count, piece in enumerate(pieces, 1):
        if isinstance(piece, JsonRecord):
            monitor = cycle_host(piece.raw) or monitor
        batch.pieces.append(piece)
        batch.size += max(_size(piece), _LEAST_WEIGHT)
        if batch.size >= BATCH_BYTES:
            yield batch
            batch = Batch(defaults.after(count), monitor)
    if batch.pieces:
        yield batch


def _size(piece: Piece) -> int:
    if isinstance(piece, Draft):
        return sum(200 * len(heard.replies) + 200 for heard in piece.heard.values())
    if isinstance(piece, WartsTrace):
        return len(piece.body)
    return len(piece.raw) if isinstance(piece, JsonRecord) else 0


def _runs(piece: JsonRecord | WartsTrace | Draft, monitor: str | None) -> list[Run | Skipped]:
    if isinstance(piece, JsonRecord):
        return read_json(piece, monitor)
    return [(read_warts_trace(piece) if isinstance(piece, WartsTrace) else piece).finish()]
