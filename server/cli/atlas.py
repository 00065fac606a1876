"""`hopscope atlas`."""

import asyncio
import sys
from typing import Annotated, BinaryIO

from typer import Argument, Option, Typer

from server.cli.output import plain, print_json, print_table
from server.cli.place import AsJson, DatabaseUrl, DataDir, Place, Server, Token
from server.cli.storing import COUNTS, open_store, report
from server.cli.times import time_range, time_text
from server.errors import BadInputError, HopscopeError

commands = Typer(name="atlas", help="Get traceroutes from RIPE Atlas.", no_args_is_help=True)

MeasurementId = Annotated[int, Argument(min=1, max=2**53, help="The id of a measurement.")]
Since = Annotated[
    str | None,
    Option(envvar="HOPSCOPE_SINCE", help="The first time, or how long ago: 6h. By default 1d."),
]
Until = Annotated[str | None, Option(envvar="HOPSCOPE_UNTIL", help="The last. By default now.")]

_FOLLOW = "measurement state fetchedUntil completeUntil stored rejected problem"


@commands.command()
def fetch(
    measurement: MeasurementId,
    since: Since = None,
    until: Until = None,
    as_json: AsJson = False,
    data_dir: DataDir = None,
    database_url: DatabaseUrl = None,
    server: Server = None,
    token: Token = None,
) -> None:
    """Import a measurement's results, with their probes."""
    first, last = (time.timestamp() if time else None for time in time_range(since, until))
    place = Place(data_dir, database_url, server, token)
    total = asyncio.run(_fetch(place, measurement, first, last))
    report(f"measurement {measurement}", total, as_json)


@commands.command()
def follow(
    measurement: MeasurementId,
    since: Since = None,
    as_json: AsJson = False,
    data_dir: DataDir = None,
    database_url: DatabaseUrl = None,
    server: Server = None,
    token: Token = None,
) -> None:
    """Have the server keep a measurement up to date, now or whenever it next runs."""
    first, _ = time_range(since, None)
    document = f"""mutation($id: Long!, $since: DateTime) {{
        follow: followAtlasMeasurement(measurement: $id, since: $since) {{ {_FOLLOW} }} }}"""
    variables = {"id": measurement, "since": first and time_text(first)}
    data = asyncio.run(Place(data_dir, database_url, server, token).graphql(document, variables))
    if as_json:
        print_json(data["follow"])
    else:
        print(f"The server follows measurement {measurement} while it runs.")
        print("`hopscope atlas list` shows how that goes.")


@commands.command()
def unfollow(
    measurement: MeasurementId,
    data_dir: DataDir = None,
    database_url: DatabaseUrl = None,
    server: Server = None,
    token: Token = None,
) -> None:
    """Stop following a measurement. Its traceroutes stay."""
    document = "mutation($id: Long!) { unfollowAtlasMeasurement(measurement: $id) }"
    asyncio.run(Place(data_dir, database_url, server, token).graphql(document, {"id": measurement}))


@commands.command("list")
def list_follows(
    as_json: AsJson = False,
    data_dir: DataDir = None,
    database_url: DatabaseUrl = None,
    server: Server = None,
    token: Token = None,
) -> None:
    """Show the followed measurements."""
    place = Place(data_dir, database_url, server, token)
    follows = asyncio.run(place.graphql(f"{{ atlasFollows {{ {_FOLLOW} }} }}"))["atlasFollows"]
    if as_json:
        print_json(follows)
    else:
        times = ("Fetched until", "Complete until")
        headings = ("Measurement", "State", *times, "Stored", "Rejected", "Problem")
        print_table(headings, (list(follow.values()) for follow in follows))


async def _fetch(
    place: Place, number: int, since: float | None, until: float | None
) -> dict[str, int]:
    import msgspec

    from server.integrations.atlas.rest import open_atlas
    from server.services.atlas.fetching import Fetcher, time_span
    from server.services.imports import Summary

    async def summarised(kind: str, file: BinaryIO) -> Summary:
        return msgspec.convert(await store(kind, file), Summary)

    settings, total = place.settings(), dict.fromkeys(COUNTS, 0)
    async with open_atlas(settings) as client:
        measurement = await client.traceroute_measurement(number)
        since, until = time_span(measurement, since, until, grace=settings.atlas_overlap_seconds)
        if since >= until:
            raise BadInputError(f"measurement {number} did not run between --since and --until")
        fetcher = Fetcher(settings, client, summarised, number)
        async with open_store(place, {}) as store:
            try:
                async for window in fetcher.windows(since, until):
                    since, summary = window.stop, window.summary
                    print(f"until {time_text(since)}: {summary.stored:,} stored", file=sys.stderr)
                    for fault in summary.errors[:3]:
                        print(f"  record {fault.line}: {plain(fault.message)}", file=sys.stderr)
                    total = {name: total[name] + getattr(summary, name) for name in COUNTS}
            except HopscopeError as error:
                raise type(error)(f"{error}. To go on, use --since {time_text(since)}") from None
    if missing := len(fetcher.probes_without_details):
        print(f"{missing:,} probes have no details yet; fetch again for those.", file=sys.stderr)
    return total
