"""`hopscope backup` and `hopscope restore`."""

import asyncio
from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer

from server.cli.place import DatabaseUrl, DataDir, Place

commands = Typer()


@commands.command()
def backup(
    file: Annotated[Path, Argument(help="The file to write.")],
    data_dir: DataDir = None,
    database_url: DatabaseUrl = None,
) -> None:
    """Write everything to one file. Servers may keep running."""
    from server.services.core.backup import back_up

    rows = asyncio.run(back_up(Place(data_dir, database_url).existing(), file)).rows
    print(f"Wrote {rows['traceroute']:,} traceroutes ({sum(rows.values()):,} rows) to {file}.")


@commands.command()
def restore(
    file: Annotated[Path, Argument(help="A file that `hopscope backup` wrote.")],
    replace: Annotated[bool, Option("--replace", help="Discard what the database holds.")] = False,
    data_dir: DataDir = None,
    database_url: DatabaseUrl = None,
) -> None:
    """Load a backup into an empty database, embedded or your own. Stop its servers first."""
    from server.services.core import backup

    settings = Place(data_dir, database_url).settings()
    rows = asyncio.run(backup.restore(settings, file, replace=replace)).rows
    print(f"Restored {rows['traceroute']:,} traceroutes ({sum(rows.values()):,} rows).")
