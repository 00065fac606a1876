"""`hopscope import`."""

import asyncio
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, BinaryIO

from typer import Argument, Exit, Option, Typer

from server.cli.output import plain
from server.cli.place import AsJson, DatabaseUrl, DataDir, Place, Server, Token
from server.cli.storing import open_store, report
from server.cli.times import absolute
from server.errors import BadInputError, HopscopeError

commands = Typer()


def _option(name: str, description: str) -> Any:
    variable = f"HOPSCOPE_{name.upper().replace('-', '_')}"
    return Option(f"--{name}", envvar=variable, help=description, rich_help_panel="Import options")


@commands.command("import")
def import_files(
    kind: Annotated[
        str,
        Argument(
            help="traceroutes, probes, prefixes, as-names, ixps, locations, bgp-paths, anycast, "
            "graphs, series, column-paths or column-nodes."
        ),
    ],
    files: Annotated[list[Path], Argument(help="Each is one transaction; - is standard input.")],
    probe: Annotated[str | None, _option("probe", "Replaces the file's probe.")] = None,
    target: Annotated[str | None, _option("target", "For runs that name no target.")] = None,
    time: Annotated[str | None, _option("time", "For records that carry no time.")] = None,
    valid_from: Annotated[str | None, _option("valid-from", "The date of a prefix table.")] = None,
    service: Annotated[str | None, _option("service", "The anycast service.")] = None,
    instance: Annotated[str | None, _option("instance", "Where a capture was made.")] = None,
    name: Annotated[str | None, _option("name", "The id of a graph or a table of series.")] = None,
    keep_readable: Annotated[
        bool, _option("keep-readable", "Store what can be read of a cut-off file.")
    ] = False,
    option: Annotated[list[str] | None, _option("option", "Any other, as NAME=VALUE.")] = None,
    as_json: AsJson = False,
    data_dir: DataDir = None,
    database_url: DatabaseUrl = None,
    server: Server = None,
    token: Token = None,
) -> None:
    """Import files. Format, compression and encoding are detected."""
    flags = {
        "probe": probe,
        "target": target,
        "time": absolute(time),
        "validFrom": absolute(valid_from),
        "service": service,
        "instance": instance,
        "name": name,
        "keepReadable": "true" if keep_readable else None,
    }
    options = {key: value for key, value in flags.items() if value is not None}
    options |= {pair.partition("=")[0]: pair.partition("=")[2] for pair in option or ()}
    place = Place(data_dir, database_url, server, token)
    if not place.url:
        from server.services.imports import importer_for

        importer_for(kind, options)  # A mistake is told before the database is started.
    if not asyncio.run(_import_each(place, kind, options, files, as_json)):
        raise Exit(1)


async def _import_each(
    place: Place, kind: str, options: dict[str, str], files: list[Path], as_json: bool
) -> bool:
    """A file that fails does not keep the others out. True if none failed."""
    failures = 0
    async with open_store(place, options) as store:
        for path in files:
            try:
                with _with_progress(path) as file:
                    summary = await store(kind, file)
            except HopscopeError as error:
                print(f"hopscope: {path}: {plain(error)}", file=sys.stderr)
                failures += 1
            else:
                report(path, summary, as_json)
    return not failures


@contextmanager
def _with_progress(path: Path) -> Iterator[BinaryIO]:
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import DownloadColumn, Progress

    if str(path) == "-":
        yield sys.stdin.buffer
        return
    try:
        file = path.open("rb")
    except OSError as error:
        raise BadInputError(f"cannot be read: {error.strerror}") from None
    console, size = Console(stderr=True), path.stat().st_size
    with file:
        if not (console.is_terminal and size):
            yield file
            return
        columns = (*Progress.get_default_columns(), DownloadColumn())
        with Progress(*columns, console=console, transient=True) as progress:
            yield progress.wrap_file(file, size, description=escape(path.name))
