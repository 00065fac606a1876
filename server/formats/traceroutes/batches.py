"""A part of a file that can be read by itself, in another process or on another machine."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from msgspec import DecodeError

from server.formats.text.json_records import JsonRecord
from server.formats.traceroutes.json_forms import cycle_host, read_json
from server.formats.traceroutes.runs import Defaults, Draft
from server.formats.traceroutes.warts import WartsTrace, read_warts_trace
from server.records import Rejected, Skipped, Traceroute

Piece = JsonRecord | WartsTrace | Draft | Rejected | Skipped

BATCH_BYTES = 2 << 20
_OVERHEAD = 256


@dataclass
class Batch:
    defaults: Defaults
    monitor: str | None
    """The vantage point of the scamper cycle that was open when the batch began."""
    pieces: list[Piece] = field(default_factory=list)
    size: int = 0

    @property
    def is_full(self) -> bool:
        return self.size >= BATCH_BYTES

    def read(self) -> list[Traceroute | Rejected | Skipped]:
        records: list[Traceroute | Rejected | Skipped] = []
        complete = self.defaults.after(0).complete
        monitor = self.monitor
        for piece in self.pieces:
            if isinstance(piece, (Rejected, Skipped)):
                records.append(piece)
                continue
            try:
                if isinstance(piece, JsonRecord):
                    monitor = cycle_host(piece.raw) or monitor
                    for run in read_json(piece, monitor):
                        records.append(run if isinstance(run, Skipped) else complete(run))
                else:
                    draft = piece if isinstance(piece, Draft) else read_warts_trace(piece)
                    records.append(complete(draft.finish()))
            except (ValueError, DecodeError, RecursionError) as error:
                records.append(Rejected(piece.line, str(error)[:300]))
        return records


def batched(pieces: Iterable[Piece], defaults: Defaults) -> Iterator[Batch]:
    batch = Batch(defaults, None)
    monitor = None
    for count, piece in enumerate(pieces, 1):
        if isinstance(piece, JsonRecord):
            monitor = cycle_host(piece.raw) or monitor
            batch.size += len(piece.raw) + _OVERHEAD
        else:
            batch.size += _size(piece) + _OVERHEAD
        batch.pieces.append(piece)
        if batch.is_full:
            yield batch
            batch = Batch(defaults.after(count), monitor)
    if batch.pieces:
        yield batch


def _size(piece: Piece) -> int:
    if isinstance(piece, Draft):
        return sum(200 * len(heard.replies) + 200 for heard in piece.heard.values())
    return len(piece.body) if isinstance(piece, WartsTrace) else 0
