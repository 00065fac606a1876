"""Imports traceroutes, and queues the inference that the new ones call for.

A thread cuts the file into batches, workers read and encode them, and the event loop only passes
their bytes on to the database, in the order of the file.
"""

import asyncio
from collections import deque
from collections.abc import AsyncGenerator, Iterator
from contextlib import aclosing
from itertools import count
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from server.errors import BadInputError
from server.formats.text import files
from server.formats.text.arguments import parsed_time
from server.formats.text.values import quoted
from server.formats.traceroutes import read_batches, unknown_format
from server.formats.traceroutes.batches import RecordBatch
from server.formats.traceroutes.runs import split_target
from server.services.core.compute.executor import Executor
from server.services.imports import Import, Importer
from server.services.traceroutes.batch_reading import ReadBatch, read_batch
from server.store import jobs, traceroute_writer


async def _run(run: Import) -> None:
    target, time = _target(run), parsed_time("time", run.options.get("time"))
    stream = await asyncio.to_thread(files.as_utf8, run.stream)
    head = await asyncio.to_thread(stream.peek, files.BLOCK)
    batches = read_batches(
        stream,
        probe=run.options.get("probe"),
        target=target,
        time=time,
        zone=_zone(run),
        max_record=run.runtime.settings.max_record_bytes,
        on_broken=run.on_broken,
    )
    found = 0
    await traceroute_writer.begin(run.tx)
    async with aclosing(_read(batches, run.runtime.executor)) as results:
        async for result in results:
            run.summary.sift(result.others)
            run.summary.read += result.rows.count
            found += result.rows.count
            await traceroute_writer.stage_encoded(run.tx, result.rows)
    if not found:
        if run.summary.read:
            raise unknown_format(head, run.summary.errors[:1])
        return
    spans = await traceroute_writer.merge(run.tx)
    run.summary.stored = sum(span.count for span in spans)
    if spans:
        await jobs.enqueue(run.tx, jobs.JobKind.INFER, spans)


async def _read(
    batches: Iterator[RecordBatch], executor: Executor
) -> AsyncGenerator[ReadBatch, None]:
    """A bounded number of batches is under way, so memory does not grow with the file."""
    batch = await asyncio.to_thread(next, batches, None)
    if batch is not None and not batch.is_full and not executor.is_idle:
        # The whole file is small: waiting for a worker would take longer than reading it here.
        yield await asyncio.to_thread(read_batch, batch)
        batch = await asyncio.to_thread(next, batches, None)
    pending: deque[asyncio.Task[ReadBatch]] = deque()
    numbers = count()
    try:
        while batch is not None:
            pending.append(asyncio.create_task(executor.run(read_batch, batch, next(numbers))))
            if len(pending) > 2 * executor.size:
                yield await pending.popleft()
            batch = await asyncio.to_thread(next, batches, None)
        while pending:
            yield await pending.popleft()
    finally:
        for task in pending:
            task.cancel()
        await asyncio.gather(*pending, return_exceptions=True)


def _target(run: Import) -> str | None:
    target = run.options.get("target")
    if target is not None and not any(split_target(target)):
        raise BadInputError(f"target: {quoted(target)} is no address and no name; give one")
    return target


def _zone(run: Import) -> ZoneInfo | None:
    name = run.options.get("timeZone")
    try:
        return ZoneInfo(name) if name else None
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise BadInputError(
            f"timeZone: {quoted(name or '')} is no time zone; give one such as Asia/Kolkata"
        ) from None


IMPORTER = Importer(
    description="Traceroutes, in a format that is told from the content.",
    run=_run,
    options={
        "probe": "The probe's id. It replaces the file's.",
        "target": "The target, for runs that name none.",
        "time": "The time, for runs that carry none.",
        "timeZone": "The zone of the dates above runs in text, such as Asia/Kolkata.",
    },
)
