"""`hopscope prefixes`."""

import asyncio
from collections.abc import Mapping
from typing import Annotated

from typer import Argument, Option, Typer

from server.cli.place import AsJson, DatabaseUrl, DataDir, Place, Server, Token
from server.cli.storing import open_store, report

commands = Typer(name="prefixes", help="Get a public prefix-to-AS table.", no_args_is_help=True)


@commands.command()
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


async def _download(
    place: Place, urls: list[str] | None, options: Mapping[str, str], as_json: bool
) -> None:
    from server.integrations.downloads import open_downloader

    settings = place.settings()
    async with open_downloader(settings) as downloader, open_store(place, options) as store:
        for url in urls or settings.prefix_table_urls:
            async with downloader.get(url) as file:
                summary = await store("prefixes", file)
            report(url.partition("?")[0].rpartition("/")[2], summary, as_json)
