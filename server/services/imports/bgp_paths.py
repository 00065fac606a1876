"""Imports announced AS paths, against which measured routes are checked."""

from server.formats.addressing.bgp_paths import read_bgp_paths
from server.formats.text.arguments import parsed_time
from server.services.addresses.bgp import check_prefix
from server.services.imports import Import, Importer
from server.store import bgp


async def _run(run: Import) -> None:
    prefix = check_prefix(run.options["prefix"]) if "prefix" in run.options else ""
    time = parsed_time("time", run.options.get("time")) or 0.0
    await bgp.begin_import(run.tx)
    limit = run.runtime.settings.max_record_bytes
    paths = read_bgp_paths(run.stream, prefix=prefix, time=time, max_record=limit)
    async for batch in run.batches(paths):
        await bgp.stage(run.tx, batch)
    run.summary.stored = await bgp.finish_import(run.tx)


IMPORTER = Importer(
    description="Announced AS paths: the lines of `bgpdump -m`, or one plain AS path a line.",
    run=_run,
    options={
        "prefix": "The prefix of plain paths. Absent: every prefix of their origin.",
        "time": "When plain paths were seen. From then on they replace those seen earlier.",
    },
)
