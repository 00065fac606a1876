"""The part of a traceroute import that runs on a worker. It imports little, to start quickly."""

from dataclasses import dataclass

from server.formats.traceroutes.batches import Batch
from server.records import Assumption, Rejected, Skipped, Traceroute
from server.store.traceroute_rows import Encoded, encode


@dataclass(frozen=True)
class ReadBatch:
    rows: Encoded
    others: list[Rejected | Skipped | Assumption]


def read_batch(batch: Batch) -> ReadBatch:
    records = batch.read()
    return ReadBatch(
        encode([record for record in records if isinstance(record, Traceroute)]),
        [record for record in records if not isinstance(record, Traceroute)],
    )
