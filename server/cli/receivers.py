"""`hopscope receivers`."""

import asyncio
from datetime import datetime
from typing import Annotated, Any

from typer import Argument, Option, Typer

from server.cli import rules
from server.cli.output import plain, print_json, print_table
from server.cli.place import AsJson, DatabaseUrl, DataDir, Place, Server, Token
from server.cli.times import time_text
from server.errors import BadInputError, HopscopeError

commands = Typer(name="receivers", help="Choose who is told of alarms.", no_args_is_help=True)

ReceiverId = Annotated[str, Argument(metavar="ID", help="As `receivers list` shows it.")]

_RECEIVER = f"id name kind origin enabled headerNames rules {{ {rules.FIELDS} }}"


@commands.command()
def add(
    name: Annotated[str, Argument(help="Your name for it.")],
    url: Annotated[str, Argument(help="Where to post.")],
    kind: Annotated[
        str, Option(help="webhook, alertmanager, or slack, also for Mattermost and Rocket.Chat.")
    ] = "webhook",
    header: Annotated[
        list[str] | None, Option(help="Such as 'Authorization: Bearer X'. Repeat it for more.")
    ] = None,
    min_severity: Annotated[str | None, Option(help="warning, minor, major or critical.")] = None,
    target: rules.Targets = None,
    probe: rules.Probes = None,
    signal: rules.Signals = None,
    source: rules.Sources = None,
    cause_asn: rules.CauseAsns = None,
    as_json: AsJson = False,
    data_dir: DataDir = None,
    database_url: DatabaseUrl = None,
    server: Server = None,
    token: Token = None,
) -> None:
    """Add a receiver. It gets all alarms, or those that meet every option given."""
    if not all(":" in line for line in header or ()):
        raise BadInputError("--header: give a name, a colon and a value")
    rule = rules.rule_of(target, probe, signal, source, cause_asn, min_severity)
    wanted = {
        "name": name,
        "url": url,
        "kind": kind.upper(),
        "rules": [rule] if rule else [],
        "headers": [
            dict(zip(("name", "value"), line.split(":", 1), strict=True)) for line in header or ()
        ],
    }
    document = f"""mutation($input: ReceiverInput!) {{
        createReceiver(input: $input) {{ secret receiver {{ {_RECEIVER} }} }} }}"""
    place = Place(data_dir, database_url, server, token)
    made = asyncio.run(place.graphql(document, {"input": wanted}))["createReceiver"]
    if as_json:
        print_json(made)
        return
    print(plain(f"Receiver {made['receiver']['id']} gets {_choice(made['receiver'])}."))
    if made["secret"]:
        print(f"Its signing secret is not shown again: {made['secret']}")


@commands.command("list")
def list_receivers(
    as_json: AsJson = False,
    data_dir: DataDir = None,
    database_url: DatabaseUrl = None,
    server: Server = None,
    token: Token = None,
) -> None:
    """List the receivers, without their secrets."""
    place = Place(data_dir, database_url, server, token)
    found = asyncio.run(place.graphql(f"{{ receivers {{ {_RECEIVER} }} }}"))["receivers"]
    if as_json:
        print_json(found)
    else:
        rows = [(it["id"], it["name"], it["kind"], it["origin"], _choice(it)) for it in found]
        print_table(("Id", "Name", "Kind", "At", "Gets"), rows)


@commands.command()
def test(
    receiver: ReceiverId,
    data_dir: DataDir = None,
    database_url: DatabaseUrl = None,
    server: Server = None,
    token: Token = None,
) -> None:
    """Send a test message now. The exit code is 1 if it is not taken."""
    document = "mutation($id: ID!) { testReceiver(id: $id) { state attempts { status error } } }"
    place = Place(data_dir, database_url, server, token)
    delivery = asyncio.run(place.graphql(document, {"id": receiver}))["testReceiver"]
    if delivery["state"] != "DELIVERED":
        raise HopscopeError(f"the receiver did not take it: {_outcome(delivery)}")
    print("Delivered.")


@commands.command()
def log(
    limit: Annotated[int, Option(min=1, help="How many at most.")] = 20,
    as_json: AsJson = False,
    data_dir: DataDir = None,
    database_url: DatabaseUrl = None,
    server: Server = None,
    token: Token = None,
) -> None:
    """Show the latest deliveries, and how each went."""
    document = """query($first: Int!) { deliveries(first: $first) { nodes {
        createdAt receiverId alarmId type state attempts { status error } } } }"""
    place = Place(data_dir, database_url, server, token)
    found = asyncio.run(place.graphql(document, {"first": limit}))["deliveries"]["nodes"]
    if as_json:
        print_json(found)
        return
    rows = [
        (
            time_text(datetime.fromisoformat(it["createdAt"])),
            *(it["receiverId"], it["alarmId"], it["type"], it["state"], _outcome(it)),
        )
        for it in found
    ]
    print_table(("Time", "Receiver", "Alarm", "Type", "State", "Last answer"), rows)


@commands.command()
def remove(
    receiver: ReceiverId,
    data_dir: DataDir = None,
    database_url: DatabaseUrl = None,
    server: Server = None,
    token: Token = None,
) -> None:
    """Delete a receiver, with its log."""
    document = "mutation($id: ID!) { deleteReceiver(id: $id) }"
    asyncio.run(Place(data_dir, database_url, server, token).graphql(document, {"id": receiver}))


def _choice(receiver: dict[str, Any]) -> str:
    if not receiver["enabled"]:
        return "nothing: it is disabled"
    return "; or ".join(map(rules.text_of, receiver["rules"] or [{}]))


def _outcome(delivery: dict[str, Any]) -> str | None:
    last = delivery["attempts"][-1] if delivery["attempts"] else None
    return last and (last["error"] or f"HTTP {last['status']}")
