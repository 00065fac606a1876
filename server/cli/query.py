"""`hopscope query` and `hopscope status`."""

import asyncio
import json
import re
import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option, Typer

from server.cli.output import print_json, print_table
from server.cli.place import AsJson, DatabaseUrl, DataDir, Place, Server, Token
from server.errors import BadInputError

commands = Typer()

_STATUS = """{ status {
    version probes targets traceroutes unusableTraceroutes firstSeen lastSeen
    queuedJobs jobLagSeconds failedJobs databaseBytes databaseVersion
} }"""


@commands.command()
def query(
    document: Annotated[
        str, Argument(help="A GraphQL document, a file that holds one, or - for standard input.")
    ],
    variables: Annotated[str, Option(help="Its variables, as a JSON object.")] = "{}",
    data_dir: DataDir = None,
    database_url: DatabaseUrl = None,
    server: Server = None,
    token: Token = None,
) -> None:
    """Run a GraphQL document and print the response. The exit code is 1 if it has errors."""
    place = Place(data_dir, database_url, server, token)
    response = asyncio.run(place.execute(_text_of(document), _variables_of(variables)))
    print_json(response)
    if response.get("errors"):
        raise Exit(1)


@commands.command()
def status(
    as_json: AsJson = False,
    data_dir: DataDir = None,
    database_url: DatabaseUrl = None,
    server: Server = None,
    token: Token = None,
) -> None:
    """Show what is stored, and how far background work lags."""
    found = asyncio.run(Place(data_dir, database_url, server, token).graphql(_STATUS))["status"]
    if as_json:
        print_json(found)
        return
    rows = [
        (re.sub("([A-Z])", r" \1", name).capitalize(), f"{v:,}" if isinstance(v, int) else v)
        for name, v in found.items()
    ]
    print_table(("", ""), rows)


def _text_of(document: str) -> str:
    if document == "-":
        return sys.stdin.read()
    if "{" in document:
        return document
    try:
        return Path(document).read_text(encoding="utf-8-sig")
    except (OSError, UnicodeDecodeError) as error:
        raise BadInputError(f"{document}: neither GraphQL nor a readable file: {error}") from None


def _variables_of(text: str) -> dict[str, Any]:
    try:
        variables = json.loads(text)
    except ValueError as error:
        raise BadInputError(f"--variables: not JSON: {error}") from None
    if not isinstance(variables, dict):
        raise BadInputError('--variables: give an object, such as {"target": "192.0.2.1"}')
    return variables
