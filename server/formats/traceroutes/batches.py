"""A part of a file that can be read by itself, in another process or on another machine."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from msgspec import DecodeError

from server.formats.text.json_records import JsonRecord
from server.formats.traceroutes.json_forms import cycle_host, read_json
from server.formats.traceroutes.runs import Defaults, Draft
from server.formats.traceroutes.warts import WartsTrace, read_warts_trace
from server.records import Assumption, Rejected, Skipped, Traceroute

Piece = JsonRecord | WartsTrace | Draft | Rejected | Skipped
Item = Traceroute | Rejected | Skipped | Assumption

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

    def read(self) -> list[Item]:
        items: list[Item] = []
        defaults, monitor = self.defaults.after(0), self.monitor
        for piece in self.pieces:
            if isinstance(piece, (Rejected, Skipped)):
                items.append(piece)
                continue
            try:
                if isinstance(piece, JsonRecord):
                    monitor = cycle_host(piece.raw) or monitor
                    runs = read_json(piece, monitor)
                else:
                    draft = piece if isinstance(piece, Draft) else read_warts_trace(piece)
                    runs = [draft.finish()]
                for run in runs:
                    if isinstance(run, Skipped):
                        items.append(run)
                        continue
                    items.append(record := defaults.complete(run))
                    for message in defaults.assumptions(run, record):
                        items.append(Assumption(piece.line, message))
            except (ValueError, DecodeError, RecursionError) as error:
                items.append(Rejected(piece.line, str(error)[:300]))
        return items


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
