"""`hopscope events` and `hopscope infer`."""

import asyncio
from datetime import datetime
from typing import Annotated, Any

from typer import Option, Typer

from server.cli.output import print_json, print_table
from server.cli.place import AsJson, DatabaseUrl, DataDir, Place, Server, Token
from server.cli.times import time_range
from server.records import Selection
from server.records.events import Effect, Kind, Severity, Signal

commands = Typer()

Since = Annotated[str | None, Option(help="From this time, such as 2026-01-31T12:00:00Z.")]
Until = Annotated[str | None, Option(help="Up to this time.")]
Targets = Annotated[list[str] | None, Option("--target", help="An address or name. Repeatable.")]

_PAGE = 1000
_HEADINGS = ("Id", "Start (UTC)", "Kind", "Severity", "Ends", "Effect", "What")
_EVENTS = """query($filter: EventFilter, $first: Int!, $after: String) {
    events(filter: $filter, first: $first, after: $after, newestFirst: true) {
        totalCount
        pageInfo { hasNextPage endCursor }
        nodes {
            id start end kind severity summary impact probeIds targets rttChange pairsLost
            pairsRegained causes { address asn score } suspectLink { source target }
            signals effect confidence explanation targetNames lossBefore lossAfter
            ends { id } endedBy { id }
        }
    }
}"""
_RECOMPUTE = """mutation($targets: [String!], $since: DateTime, $until: DateTime) {
    recomputeEvents(targets: $targets, since: $since, until: $until)
}"""


@commands.command()
def events(
    since: Since = None,
    until: Until = None,
    targets: Targets = None,
    min_impact: Annotated[int | None, Option(help="At least this many pairs.")] = None,
    min_severity: Annotated[Severity | None, Option(case_sensitive=False)] = None,
    kinds: Annotated[list[Kind] | None, Option("--kind", case_sensitive=False)] = None,
    signals: Annotated[list[Signal] | None, Option("--signal", case_sensitive=False)] = None,
    effects: Annotated[list[Effect] | None, Option("--effect", case_sensitive=False)] = None,
    probes: Annotated[list[str] | None, Option("--probe", help="An affected probe.")] = None,
    impacted_asns: Annotated[
        list[str] | None, Option("--impacted-asn", help="The AS of an affected probe.")
    ] = None,
    cause_asns: Annotated[list[str] | None, Option("--cause-asn", help="A suspect AS.")] = None,
    limit: Annotated[int, Option(min=1, help="Show the latest this many.")] = 100,
    as_json: AsJson = False,
    data_dir: DataDir = None,
    database_url: DatabaseUrl = None,
    server: Server = None,
    token: Token = None,
) -> None:
    """List stored routing events, in time order."""
    wanted = _in_words(*time_range(since, until)) | {
        "targets": targets,
        "minImpact": min_impact,
        "minSeverity": min_severity,
        "kinds": kinds,
        "signals": signals,
        "effects": effects,
        "probes": probes,
        "impactedAsns": impacted_asns,
        "causeAsns": cause_asns,
    }
    place = Place(data_dir, database_url, server, token)
    found, total = asyncio.run(_latest(place, wanted, limit))
    if as_json:
        print_json(found)
    elif found:
        print_table(_HEADINGS, map(_row, found))
    if not as_json and (total > len(found) or not total):
        print(f"The latest {len(found)} of {total:,}; see --limit." if total else "No events.")


@commands.command()
def infer(
    since: Since = None,
    until: Until = None,
    targets: Targets = None,
    data_dir: DataDir = None,
    database_url: DatabaseUrl = None,
    server: Server = None,
    token: Token = None,
) -> None:
    """Infer the stored events of a range afresh. Events that come out the same keep their ids."""
    place, span = Place(data_dir, database_url, server, token), time_range(since, until)
    if place.url:
        asyncio.run(_infer_there(place, _in_words(*span) | {"targets": targets}))
    else:
        selection = Selection(tuple(targets) if targets else None, since=span[0], until=span[1])
        asyncio.run(_infer_here(place, selection))


def _in_words(since: datetime | None, until: datetime | None) -> dict[str, Any]:
    return {"since": since and since.isoformat(), "until": until and until.isoformat()}


async def _latest(place: Place, wanted: dict[str, Any], limit: int) -> tuple[list[Any], int]:
    found: list[Any] = []
    after = None
    while True:
        variables = {"filter": wanted, "first": min(limit - len(found), _PAGE), "after": after}
        page = (await place.graphql(_EVENTS, variables))["events"]
        found, after = found + page["nodes"], page["pageInfo"]["endCursor"]
        if len(found) == limit or not page["pageInfo"]["hasNextPage"]:
            return found[::-1], page["totalCount"]


def _row(event: dict[str, Any]) -> tuple[object, ...]:
    start, ends = event["start"][:19].replace("T", " "), event["ends"] and event["ends"]["id"]
    return (
        event["id"],
        start,
        event["kind"],
        event["severity"],
        ends,
        event["effect"],
        event["summary"],
    )


async def _infer_here(place: Place, selection: Selection) -> None:
    from rich.console import Console
    from rich.progress import Progress

    from server.services.events.recomputing import recompute

    console = Console(stderr=True)
    async with place.runtime(create=False) as runtime:
        with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
            task = bar.add_task("Inferring", total=1)
            news = await recompute(runtime, selection, lambda it: bar.update(task, completed=it))
    counts = ", ".join(f"{count:,} {kind.lower()}" for kind, count in sorted(news.items()))
    print(f"Events: {counts}." if news else "The stored events were up to date.")


async def _infer_there(place: Place, variables: dict[str, Any]) -> None:
    from rich.console import Console

    count = (await place.graphql(_RECOMPUTE, variables))["recomputeEvents"]
    with Console(stderr=True).status("Waiting for the server"):
        while (await place.graphql("{ status { queuedJobs } }"))["status"]["queuedJobs"]:  # noqa: ASYNC110
            await asyncio.sleep(0.5)
    print(f"The server has inferred the events of {count:,} target{'s' * (count != 1)} afresh.")
