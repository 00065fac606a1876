"""`hopscope jobs`."""

import asyncio

from typer import Typer

from server.cli.output import print_json, print_table
from server.cli.place import AsJson, DatabaseUrl, DataDir, Place, Server, Token

commands = Typer(name="jobs", help="See to background jobs that failed.", no_args_is_help=True)


@commands.command("list")
def list_failed(
    as_json: AsJson = False,
    data_dir: DataDir = None,
    database_url: DatabaseUrl = None,
    server: Server = None,
    token: Token = None,
) -> None:
    """Show the jobs that kept failing and were set aside."""
    document = "{ failedJobs { id kind queuedAt attempts problem } }"
    jobs = asyncio.run(Place(data_dir, database_url, server, token).graphql(document))["failedJobs"]
    if as_json:
        print_json(jobs)
    elif jobs:
        headings = ("Id", "Kind", "Queued", "Attempts", "Problem")
        print_table(headings, (list(job.values()) for job in jobs))
    else:
        print("No job has been set aside.")


@commands.command()
def retry(
    data_dir: DataDir = None,
    database_url: DatabaseUrl = None,
    server: Server = None,
    token: Token = None,
) -> None:
    """Queue them again, once the cause is gone."""
    place = Place(data_dir, database_url, server, token)
    data = asyncio.run(place.graphql("mutation { count: retryFailedJobs }"))
    print(f"Queued again: {data['count']:,}.")


@commands.command()
def discard(
    data_dir: DataDir = None,
    database_url: DatabaseUrl = None,
    server: Server = None,
    token: Token = None,
) -> None:
    """Give them up."""
    place = Place(data_dir, database_url, server, token)
    data = asyncio.run(place.graphql("mutation { count: discardFailedJobs }"))
    print(f"Discarded: {data['count']:,}.")
