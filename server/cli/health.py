"""`hopscope health`."""

import asyncio
from datetime import datetime
from typing import Annotated, Any

from typer import Exit, Option, Typer

from server.cli import rules
from server.cli.output import print_json, print_table
from server.cli.place import AsJson, DatabaseUrl, DataDir, Place, Server, Token
from server.cli.times import time_text

commands = Typer()

_HEALTH = """query($selection: Selection, $states: [PathState!], $after: String) {
    pathHealth(selection: $selection, states: $states, after: $after) {
        pageInfo { hasNextPage endCursor }
        nodes { probe { id } target family state since lastSeen rtt usualRtt loss }
    } }"""
_WORST_FIRST = ["DOWN", "LOSSY", "SLOW", "SILENT", "OK"]


@commands.command()
def health(
    target: rules.Targets = None,
    probe: rules.Probes = None,
    check: Annotated[
        bool, Option("--check", help="Show only what is unwell, and exit with 1 if anything is.")
    ] = False,
    as_json: AsJson = False,
    data_dir: DataDir = None,
    database_url: DatabaseUrl = None,
    server: Server = None,
    token: Token = None,
) -> None:
    """Show how each probe's path to each target is doing now, the worst first."""
    variables = {
        "selection": {"targets": target, "probes": probe},
        "states": _WORST_FIRST[:-1] if check else None,
    }
    paths = asyncio.run(_read(Place(data_dir, database_url, server, token), variables))
    paths.sort(key=lambda it: (_WORST_FIRST.index(it["state"]), it["target"], it["probe"]["id"]))
    if as_json:
        print_json(paths)
    elif paths:
        headings = ("Probe", "Target", "Over", "State", "RTT", "Usually", "Loss", "Since")
        print_table(headings, map(_row, paths))
    else:
        print("No path is unwell." if check else "There are no traceroutes of such paths.")
    if check and paths:
        raise Exit(1)


async def _read(place: Place, variables: dict[str, Any]) -> list[dict[str, Any]]:
    paths = []
    while True:
        page = (await place.graphql(_HEALTH, variables))["pathHealth"]
        paths += page["nodes"]
        if not page["pageInfo"]["hasNextPage"]:
            return paths
        variables = variables | {"after": page["pageInfo"]["endCursor"]}


def _row(path: dict[str, Any]) -> list[str | None]:
    rtts = [None if it is None else f"{it:.1f} ms" for it in (path["rtt"], path["usualRtt"])]
    return [
        *(path["probe"]["id"], path["target"], f"IPv{path['family']}", path["state"], *rtts),
        None if path["loss"] is None else f"{path['loss']:.0%}",
        time_text(datetime.fromisoformat(path["since"])),
    ]
