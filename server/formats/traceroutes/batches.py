"""A part of a file that can be read by itself, in another process or on another machine."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from msgspec import DecodeError

from server.formats.text.json_records import JsonRecord
from server.formats.traceroutes.atlas import read_outline
from server.formats.traceroutes.json_forms import cycle_host, read_json
from server.formats.traceroutes.replies import PackedPath
from server.formats.traceroutes.runs import Defaults, DraftRun, Run
from server.formats.traceroutes.warts import WartsTrace, read_warts_trace
from server.records import Assumption, Rejected, Skipped, Traceroute

Piece = JsonRecord | WartsTrace | DraftRun | Rejected | Skipped
Item = Traceroute | Rejected | Skipped | Assumption

BATCH_BYTES = 2 << 20
"""Enough work to pay for a call to a worker, in little memory."""
_OVERHEAD = 256
"""Bytes charged for each record beside its text, so that many tiny ones fill a batch too."""


@dataclass
class RecordBatch:
    defaults: Defaults
    monitor: str | None
    """The vantage point of the scamper cycle that was open when the batch began."""
    pieces: list[Piece] = field(default_factory=list)
    size: int = 0

    @property
    def is_full(self) -> bool:
        return self.size >= BATCH_BYTES

    def __reduce__(self) -> tuple[Any, ...]:
        """Records of JSON are sent to a worker as two columns, which is three times quicker."""
        records = [piece for piece in self.pieces if isinstance(piece, JsonRecord)]
        if len(records) < len(self.pieces):
            return RecordBatch, (self.defaults, self.monitor, self.pieces, self.size)
        columns = [record.line for record in records], [record.raw for record in records]
        return _of_columns, (self.defaults, self.monitor, *columns, self.size)

    def read(self, *, in_bulk: bool = False) -> list[Item]:
        """`in_bulk` gives the same sooner, once Numba is loaded."""
        items: list[Item] = []
        defaults, monitor = self.defaults.after(0), self.monitor
        ready = _read_in_bulk(self.pieces) if in_bulk else {}
        for place, piece in enumerate(self.pieces):
            if isinstance(piece, (Rejected, Skipped)):
                items.append(piece)
                continue
            runs: Sequence[Run | Skipped]
            packed = None
            try:
                if place in ready:
                    runs, packed = ready[place][:1], ready[place][1]
                elif isinstance(piece, JsonRecord):
                    monitor = cycle_host(piece.raw) or monitor
                    runs = read_json(piece, monitor)
                else:
                    draft = piece if isinstance(piece, DraftRun) else read_warts_trace(piece)
                    runs = [draft.finish()]
                for run in runs:
                    if isinstance(run, Skipped):
                        items.append(run)
                        continue
                    items.append(record := defaults.complete(run, packed))
                    if assumed := defaults.assumptions(run, record):
                        items += (Assumption(piece.line, message) for message in assumed)
            except (ValueError, DecodeError, RecursionError) as error:
                items.append(Rejected(piece.line, str(error)[:300]))
        return items


def _of_columns(
    defaults: Defaults, monitor: str | None, lines: list[int], texts: list[bytes], size: int
) -> RecordBatch:
    return RecordBatch(defaults, monitor, list(map(JsonRecord, lines, texts)), size)


def _read_in_bulk(pieces: Sequence[Piece]) -> dict[int, tuple[Run, PackedPath]]:
    """The ordinary Atlas results, by their places."""
    outlines = {
        place: outline
        for place, piece in enumerate(pieces)
        if isinstance(piece, JsonRecord) and (outline := read_outline(piece.raw))
    }
    if not outlines:
        return {}
    from server.formats.traceroutes.atlas_bulk import pack_hops  # NumPy is slow to load

    runs, hops = zip(*outlines.values(), strict=True)
    paths = pack_hops(hops, [run.target for run in runs])
    found = zip(outlines, runs, paths, strict=True)
    return {place: (run, path) for place, run, path in found if path}


def batched(pieces: Iterable[Piece], defaults: Defaults) -> Iterator[RecordBatch]:
    batch = RecordBatch(defaults, None)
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
            batch = RecordBatch(defaults.after(count), monitor)
    if batch.pieces:
        yield batch


def _size(piece: Piece) -> int:
    if isinstance(piece, DraftRun):
        return sum(200 * len(heard.replies) + 200 for heard in piece.heard.values())
    return len(piece.body) if isinstance(piece, WartsTrace) else 0
