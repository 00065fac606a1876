"""`hopscope token`. It needs the database itself, so no token can make another."""

import asyncio
import sys
from typing import Annotated

from typer import Argument, Option, Typer

from server.cli.output import print_json, print_table
from server.cli.place import AsJson, DatabaseUrl, DataDir, Place
from server.cli.times import time_text
from server.errors import BadInputError

commands = Typer(name="token", help="Make, list and revoke access tokens.", no_args_is_help=True)


@commands.command()
def create(
    name: Annotated[str, Argument(help="Who will use it.")] = "unnamed",
    scope: Annotated[
        list[str] | None,
        Option(help="read (the default), import, alarms or admin. Repeat it, or use commas."),
    ] = None,
    data_dir: DataDir = None,
    database_url: DatabaseUrl = None,
) -> None:
    """Print a new token, once. From the first one on, requests need a token."""
    from server.services.core.access import Scope, create_token

    try:
        scopes = [Scope(part.strip()) for text in scope or ["read"] for part in text.split(",")]
    except ValueError:
        raise BadInputError(f"--scope: choose from {', '.join(Scope)}") from None

    async def run() -> tuple[str, str]:
        async with Place(data_dir, database_url).runtime() as runtime:
            return await create_token(runtime, name, scopes)

    token, secret = asyncio.run(run())
    print(f"Token {token} ({', '.join(scopes)}). It is not shown again:", file=sys.stderr)
    print(secret)


@commands.command("list")
def list_all(
    as_json: AsJson = False, data_dir: DataDir = None, database_url: DatabaseUrl = None
) -> None:
    """List the tokens, without their secrets."""
    from server.services.core.access import list_tokens

    async def run() -> list[dict[str, object]]:
        async with Place(data_dir, database_url).runtime(create=False) as runtime:
            return [
                {
                    "id": row.id,
                    "name": row.name,
                    "scopes": row.scopes if as_json else ", ".join(row.scopes),
                    "created": time_text(row.created_at),
                    "revoked": row.revoked_at and time_text(row.revoked_at),
                }
                for row in await list_tokens(runtime)
            ]

    rows = asyncio.run(run())
    if as_json:
        print_json(rows)
    else:
        headings = ("Id", "Name", "Scopes", "Created", "Revoked")
        print_table(headings, [list(row.values()) for row in rows])


@commands.command()
def revoke(
    token: Annotated[str, Argument(metavar="ID", help="As `token list` shows it.")],
    data_dir: DataDir = None,
    database_url: DatabaseUrl = None,
) -> None:
    """Revoke a token, and end the streams that it has open."""
    from server.services.core.access import revoke_token

    async def run() -> None:
        async with Place(data_dir, database_url).runtime(create=False) as runtime:
            await revoke_token(runtime, token)

    asyncio.run(run())
    print(f"Revoked {token}.")
