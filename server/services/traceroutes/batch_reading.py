"""The part of a traceroute import that runs on a worker. It imports little, to start quickly."""

from dataclasses import dataclass
from threading import Event

from server.formats.text.json_records import JsonRecord
from server.formats.traceroutes.batches import RecordBatch
from server.formats.traceroutes.runs import Defaults
from server.records import Assumption, Rejected, Skipped, Traceroute
from server.store.traceroute_rows import Encoded, encode

WORTH_LOADING = 128
"""Batches. Loading Numba and the kernels takes about as long as they save on so many."""
_SMALL_RESULT = b"""{"type": "traceroute", "prb_id": 1, "timestamp": 1, "dst_addr": "::1",
    "result": [{"hop": 1, "result": [{"from": "::1", "rtt": 1}]}]}"""
_kernels_loaded = Event()


@dataclass(frozen=True)
class ReadBatch:
    rows: Encoded
    others: list[Rejected | Skipped | Assumption]


def read_batch(batch: RecordBatch, number: int = 0) -> ReadBatch:
    """`number` counts the batches of the file that came before."""
    if number >= WORTH_LOADING and not _kernels_loaded.is_set():
        warm_up()
    records = batch.read(in_bulk=_kernels_loaded.is_set())
    return ReadBatch(
        encode([record for record in records if isinstance(record, Traceroute)]),
        [record for record in records if not isinstance(record, Traceroute)],
    )


def warm_up() -> None:
    """From now on, this process packs the hops of Atlas results in its kernels."""
    RecordBatch(Defaults(None, None, None), None, [JsonRecord(1, _SMALL_RESULT)]).read(in_bulk=True)
    _kernels_loaded.set()
