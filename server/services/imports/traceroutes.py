"""Imports traceroutes, and queues the inference that the new ones call for."""

from server.errors import BadInputError
from server.formats.traceroutes import read_traceroutes
from server.formats.values import parse_time
from server.services.imports import Import, Importer
from server.store import jobs, traceroute_writer


async def _run(run: Import) -> None:
    try:
        time = parse_time(run.options["time"]) if "time" in run.options else None
    except ValueError as error:
        raise BadInputError(f"time: {error}") from None
    records = read_traceroutes(
        run.stream,
        probe=run.options.get("probe"),
        target=run.options.get("target"),
        time=time,
        max_record=run.runtime.settings.max_record_bytes,
    )
    await traceroute_writer.begin(run.tx)
    async for batch in run.batches(records):
        await traceroute_writer.stage(run.tx, batch)
    spans = await traceroute_writer.merge(run.tx)
    run.summary.stored = sum(span.count for span in spans)
    if spans := [span for span in spans if span.target]:
        await jobs.enqueue(run.tx, "infer", spans)


IMPORTER = Importer(
    description="Traceroutes, in a format that is told from the content.",
    run=_run,
    options={
        "probe": "The probe's id. It replaces the file's.",
        "target": "The target, for runs that name none.",
        "time": "The time, for runs that carry none.",
    },
)
