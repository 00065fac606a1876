"""`hopscope alarms`."""

import asyncio
import re
from datetime import UTC, datetime, timedelta
from typing import Annotated, Any

from typer import Argument, Option, Typer

from server.cli import rules
from server.cli.output import plain, print_json, print_table
from server.cli.place import AsJson, DatabaseUrl, DataDir, Place, Server, Token
from server.cli.times import time_range, time_text
from server.errors import BadInputError, NotFoundError

commands = Typer(name="alarms", help="See, work on and mute alarms.", no_args_is_help=True)

AlarmId = Annotated[str, Argument(metavar="ID", help="As `alarms list` shows it.")]

_ALARM = "id source state severity summary start acknowledged muted clearReason"
_MUTE = f"id since until comment user rule {{ {rules.FIELDS} }}"
_UNITS = {"s": 1, "m": 60, "h": 3_600, "d": 86_400}


@commands.command("list")
def list_alarms(
    cleared: Annotated[bool, Option("--all", help="Cleared ones too.")] = False,
    target: rules.Targets = None,
    probe: rules.Probes = None,
    limit: Annotated[int, Option(min=1, help="How many at most.")] = 100,
    as_json: AsJson = False,
    data_dir: DataDir = None,
    database_url: DatabaseUrl = None,
    server: Server = None,
    token: Token = None,
) -> None:
    """List the open alarms, the newest first."""
    document = f"""query($filter: AlarmFilter, $first: Int!) {{
        alarms(filter: $filter, first: $first) {{ totalCount nodes {{ {_ALARM} }} }} }}"""
    states = None if cleared else ["RAISED", "UPDATED"]
    variables = {"filter": {"states": states, "targets": target, "probes": probe}, "first": limit}
    place = Place(data_dir, database_url, server, token)
    found = asyncio.run(place.graphql(document, variables))["alarms"]
    if as_json:
        print_json(found["nodes"])
    elif not found["nodes"]:
        print("No alarms." if cleared else "No open alarms.")
    else:
        rows = [
            (it["id"], it["severity"], _short(it["start"]), _state(it), it["summary"])
            for it in found["nodes"]
        ]
        print_table(("Id", "Severity", "Since", "State", "What happened"), rows)
        if more := found["totalCount"] - len(rows):
            print(f"and {more:,} more; raise --limit")


@commands.command()
def show(
    alarm: AlarmId,
    as_json: AsJson = False,
    data_dir: DataDir = None,
    database_url: DatabaseUrl = None,
    server: Server = None,
    token: Token = None,
) -> None:
    """Show what is known of an alarm, and its history."""
    document = f"""query($id: ID!) {{ alarm(id: $id) {{
        {_ALARM} explanation facts {{ title text }} history {{ time action user text }} }} }}"""
    place = Place(data_dir, database_url, server, token)
    if (found := asyncio.run(place.graphql(document, {"id": alarm}))["alarm"]) is None:
        raise NotFoundError(f"there is no alarm {alarm[:40]!r}")
    if as_json:
        print_json(found)
        return
    print(plain(f"{found['severity']}, {_state(found)}: {found['summary']}"))
    print(plain(found["explanation"]), end="\n\n" if found["explanation"] else "\n")
    print_table(("", ""), [list(fact.values()) for fact in found["facts"]])
    print()
    steps = [(_short(it["time"]), it["action"], it["user"], it["text"]) for it in found["history"]]
    print_table(("Time", "Step", "By", ""), steps)


@commands.command()
def acknowledge(
    alarm: AlarmId,
    undo: Annotated[bool, Option("--undo", help="Take an acknowledgement back.")] = False,
    data_dir: DataDir = None,
    database_url: DatabaseUrl = None,
    server: Server = None,
    token: Token = None,
) -> None:
    """Take an alarm on. It stays open until it is over."""
    document = """mutation($id: ID!, $on: Boolean!) {
        acknowledgeAlarm(id: $id, acknowledged: $on) { id } }"""
    place = Place(data_dir, database_url, server, token)
    asyncio.run(place.graphql(document, {"id": alarm, "on": not undo}))


@commands.command()
def comment(
    alarm: AlarmId,
    text: Annotated[str, Argument(help="Up to 2,000 characters.")],
    data_dir: DataDir = None,
    database_url: DatabaseUrl = None,
    server: Server = None,
    token: Token = None,
) -> None:
    """Add a comment to an alarm."""
    document = """mutation($id: ID!, $text: String!) {
        commentOnAlarm(id: $id, comment: $text) { id } }"""
    place = Place(data_dir, database_url, server, token)
    asyncio.run(place.graphql(document, {"id": alarm, "text": text}))


@commands.command()
def clear(
    alarm: AlarmId,
    data_dir: DataDir = None,
    database_url: DatabaseUrl = None,
    server: Server = None,
    token: Token = None,
) -> None:
    """Clear an alarm by hand, such as that of a box which is gone for good."""
    document = "mutation($id: ID!) { clearAlarm(id: $id) { id } }"
    asyncio.run(Place(data_dir, database_url, server, token).graphql(document, {"id": alarm}))


@commands.command()
def mute(
    length: Annotated[str | None, Option("--for", help="Such as 30m, 2h or 1d.")] = None,
    since: Annotated[str | None, Option(help="When it begins. By default now.")] = None,
    until: Annotated[str | None, Option(help="When it ends, in place of --for.")] = None,
    target: rules.Targets = None,
    probe: rules.Probes = None,
    signal: rules.Signals = None,
    source: rules.Sources = None,
    cause_asn: rules.CauseAsns = None,
    comment: Annotated[str | None, Option(help="What it is for.")] = None,
    as_json: AsJson = False,
    data_dir: DataDir = None,
    database_url: DatabaseUrl = None,
    server: Server = None,
    token: Token = None,
) -> None:
    """Keep alarms from being sent during planned work: all, or those that the options cover."""
    first, last = time_range(since, until)
    if (length is None) == (last is None):
        raise BadInputError("give either --for or --until")
    last = last or (first or datetime.now(UTC)) + _duration(length or "")
    rule = rules.rule_of(target, probe, signal, source, cause_asn)
    wanted = {"since": first and time_text(first), "until": time_text(last), "rule": rule}
    document = "mutation($input: MuteInput!) { createMute(input: $input) { id since until } }"
    place = Place(data_dir, database_url, server, token)
    variables = {"input": wanted | {"comment": comment}}
    made = asyncio.run(place.graphql(document, variables))["createMute"]
    if as_json:
        print_json(made)
    else:
        print(plain(f"Mute {made['id']} covers {rules.text_of(rule)} until {made['until']}."))


@commands.command()
def mutes(
    as_json: AsJson = False,
    data_dir: DataDir = None,
    database_url: DatabaseUrl = None,
    server: Server = None,
    token: Token = None,
) -> None:
    """List the mutes that are in force or still to come."""
    place = Place(data_dir, database_url, server, token)
    found = asyncio.run(place.graphql(f"{{ mutes {{ {_MUTE} }} }}"))["mutes"]
    if as_json:
        print_json(found)
        return
    rows = [
        (
            it["id"],
            _short(it["since"]),
            _short(it["until"]),
            rules.text_of(it["rule"]),
            it["comment"],
        )
        for it in found
    ]
    print_table(("Id", "Since", "Until", "Covers", "Comment"), rows)


@commands.command()
def unmute(
    mute: Annotated[str, Argument(metavar="ID", help="As `alarms mutes` shows it.")],
    data_dir: DataDir = None,
    database_url: DatabaseUrl = None,
    server: Server = None,
    token: Token = None,
) -> None:
    """End a mute now. The open alarms that it held back are sent."""
    document = "mutation($id: ID!) { deleteMute(id: $id) }"
    asyncio.run(Place(data_dir, database_url, server, token).graphql(document, {"id": mute}))


def _short(time: str) -> str:
    return time_text(datetime.fromisoformat(time))


def _state(alarm: dict[str, Any]) -> str:
    if alarm["clearReason"]:
        return f"cleared ({alarm['clearReason'].lower()})"
    return "muted" if alarm["muted"] else "acknowledged" if alarm["acknowledged"] else "open"


def _duration(text: str) -> timedelta:
    if not (found := re.fullmatch(r"(\d{1,5}(?:\.\d+)?) ?([smhd])", text.strip(), re.ASCII)):
        raise BadInputError("--for: give a number and s, m, h or d, such as 2h")
    return timedelta(seconds=float(found[1]) * _UNITS[found[2]])
