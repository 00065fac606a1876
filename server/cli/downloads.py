"""`hopscope atlas` and `hopscope prefixes download`: data that is fetched, not handed in."""

import asyncio
import sys
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Annotated, Any, BinaryIO

from typer import Argument, Option, Typer

from server.cli.output import plain, print_json, print_table
from server.cli.place import AsJson, DatabaseUrl, DataDir, Place, Server, Token, answer_of
from server.errors import BadInputError, HopscopeError

if TYPE_CHECKING:
    from server.services.atlas.fetching import Store
    from server.services.imports import Summary

commands = Typer()
atlas = Typer(help="Get traceroutes from RIPE Atlas.", no_args_is_help=True)
prefixes = Typer(help="Get a public prefix-to-AS table.", no_args_is_help=True)
commands.add_typer(atlas, name="atlas")
commands.add_typer(prefixes, name="prefixes")

MeasurementId = Annotated[int, Argument(min=1, max=2**53, help="The id of a measurement.")]
Since = Annotated[
    str | None,
    Option(envvar="HOPSCOPE_SINCE", help="The first time to fetch. By default a day's worth."),
]
Until = Annotated[str | None, Option(envvar="HOPSCOPE_UNTIL", help="The last. By default now.")]

_COUNTS = ("read", "stored", "duplicates", "skipped", "rejected")
_FOLLOW = "measurement state completeUntil stored rejected problem"


@atlas.command()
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
    from server.formats.arguments import parsed_time

    first, last = parsed_time("--since", since), parsed_time("--until", until)
    if first is not None and last is not None and first >= last:
        raise BadInputError("--since is not before --until; swap them")
    place = Place(data_dir, database_url, server, token)
    total = asyncio.run(_fetch(place, measurement, first, last))
    _report(f"measurement {measurement}", total, as_json)


@atlas.command()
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
    from server.formats.arguments import parsed_time

    first = parsed_time("--since", since)
    document = f"""mutation($id: Long!, $since: DateTime) {{
        follow: followAtlasMeasurement(measurement: $id, since: $since) {{ {_FOLLOW} }} }}"""
    variables = {"id": measurement, "since": None if first is None else _text(first)}
    data = asyncio.run(Place(data_dir, database_url, server, token).graphql(document, variables))
    if as_json:
        print_json(data["follow"])
    else:
        print(f"The server follows measurement {measurement} while it runs.")
        print("`hopscope atlas list` shows how that goes.")


@atlas.command()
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


@atlas.command("list")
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
        headings = ("Measurement", "State", "Complete until", "Stored", "Rejected", "Problem")
        print_table(headings, (list(follow.values()) for follow in follows))


@prefixes.command()
def download(
    urls: Annotated[
        list[str] | None, Argument(help="By default HOPSCOPE_PREFIX_TABLE_URLS: RIPE RIS's dumps.")
    ] = None,
    min_peers: Annotated[
        int, Option(min=0, envvar="HOPSCOPE_MIN_PEERS", help="Leave out what fewer peers saw.")
    ] = 10,
    as_json: AsJson = False,
    data_dir: DataDir = None,
    database_url: DatabaseUrl = None,
    server: Server = None,
    token: Token = None,
) -> None:
    """Download a current prefix table and import it."""
    place = Place(data_dir, database_url, server, token)
    asyncio.run(_download(place, urls, {"minPeers": str(min_peers)}, as_json))


async def _fetch(
    place: Place, number: int, since: float | None, until: float | None
) -> dict[str, Any]:
    from server.integrations.atlas.rest import open_atlas
    from server.services.atlas.fetching import Fetcher, time_span

    settings, total = place.settings(), dict.fromkeys(_COUNTS, 0)
    async with open_atlas(settings) as client:
        measurement = await client.traceroute_measurement(number)
        since, until = time_span(measurement, since, until, grace=settings.atlas_overlap_seconds)
        if since >= until:
            raise BadInputError(f"measurement {number} did not run between --since and --until")
        async with _importer(place, {}) as store:
            try:
                async for window in Fetcher(settings, client, store, number).windows(since, until):
                    since = window.stop
                    print(
                        f"until {_text(since)}: {window.summary.stored:,} stored", file=sys.stderr
                    )
                    _show_errors(window.summary)
                    total = {name: total[name] + getattr(window.summary, name) for name in _COUNTS}
            except HopscopeError as error:
                raise type(error)(f"{error}. To go on, use --since {_text(since)}") from None
    return total


async def _download(
    place: Place, urls: list[str] | None, options: Mapping[str, str], as_json: bool
) -> None:
    from server.integrations.downloads import open_downloader

    settings = place.settings()
    async with open_downloader(settings) as downloader, _importer(place, options) as store:
        for url in urls or settings.prefix_table_urls:
            async with downloader.get(url) as file:
                summary = await store("prefixes", file)
            _show_errors(summary)
            name = url.partition("?")[0].rpartition("/")[2]
            _report(name, {count: getattr(summary, count) for count in _COUNTS}, as_json)


@asynccontextmanager
async def _importer(place: Place, options: Mapping[str, str]) -> AsyncIterator["Store"]:
    import msgspec

    from server.services.imports import Summary, run_import

    if not place.url:
        async with place.runtime() as runtime:
            yield lambda kind, file: run_import(runtime, kind, file, options)
        return
    with place.client() as client:

        async def upload(kind: str, file: BinaryIO) -> Summary:
            blocks = iter(lambda: file.read(1 << 18), b"")
            response = client.post(f"/api/v1/imports/{kind}", params=options, content=blocks)
            if response.status_code == BadInputError.status:
                raise BadInputError(response.json()["detail"])
            return msgspec.convert(answer_of(response), Summary)

        yield upload


def _text(seconds: float) -> str:
    return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%dT%H:%M:%SZ}"


def _show_errors(summary: "Summary") -> None:
    for error in summary.errors[:3]:
        print(f"  record {error.line}: {plain(error.message)}", file=sys.stderr)


def _report(subject: str, counts: Mapping[str, int], as_json: bool) -> None:
    if as_json:
        print_json(counts)
    else:
        print(f"{subject}: " + ", ".join(f"{number:,} {name}" for name, number in counts.items()))
