"""`hopscope export`."""

import asyncio
import gzip
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer

from server.cli.place import DatabaseUrl, DataDir, Place, Server, Token, answer_of
from server.cli.times import time_range
from server.errors import BadInputError

commands = Typer()

Filters = dict[str, list[str]]
Write = Callable[[bytes], object]


@commands.command()
def export(
    kind: Annotated[str, Argument(help="traceroutes, runs (one row each), probes or events.")],
    output: Annotated[
        Path | None,
        Option(
            "--output", "-o", help="A file, compressed if it ends in .gz; else standard output."
        ),
    ] = None,
    form: Annotated[
        str | None, Option("--format", help="jsonl or csv. A file named .csv is CSV.")
    ] = None,
    target: Annotated[list[str] | None, Option(help="Only this target. May be repeated.")] = None,
    probe: Annotated[list[str] | None, Option(help="Only this probe. May be repeated.")] = None,
    probe_asn: Annotated[list[str] | None, Option(help="Only the probes of this AS.")] = None,
    since: Annotated[str | None, Option(help="From this time, or this long ago: 6h.")] = None,
    until: Annotated[str | None, Option(help="Up to, and without, this time.")] = None,
    data_dir: DataDir = None,
    database_url: DatabaseUrl = None,
    server: Server = None,
    token: Token = None,
) -> None:
    """Write traceroutes, runs, probes or events as JSON lines or CSV."""
    flags = {"targets": target, "probes": probe, "probeAsns": probe_asn}
    filters = {name: values for name, values in flags.items() if values}
    times = zip(("since", "until"), time_range(since or None, until or None), strict=True)
    filters |= {name: [time.isoformat()] for name, time in times if time}
    form = form or ("csv" if output and ".csv" in output.suffixes else "jsonl")
    place = Place(data_dir, database_url, server, token)
    with _opened(output) as write:
        if place.url:
            _download(place, kind, form, filters, write)
        else:
            asyncio.run(_export_here(place, kind, form, filters, write))


async def _export_here(place: Place, kind: str, form: str, filters: Filters, write: Write) -> None:
    from server.services.exports import open_export

    async with place.runtime(create=False) as runtime:
        async for piece in await open_export(runtime, kind, form, filters):
            write(piece)


def _download(place: Place, kind: str, form: str, filters: Filters, write: Write) -> None:
    query = {"format": [form], **filters}
    with (
        place.client() as client,
        client.stream("GET", f"/api/v1/exports/{kind}", params=query) as response,
    ):
        if not response.is_success:
            response.read()
            answer_of(response)
        for piece in response.iter_bytes():
            write(piece)


@contextmanager
def _opened(path: Path | None) -> Iterator[Write]:
    """A file gets its name only when it is whole, so a failed export cannot pass for one."""
    if path is None or str(path) == "-":
        yield sys.stdout.buffer.write
        return
    is_special = path.exists() and not path.is_file()
    partial = path if is_special else path.with_name(f".{path.name}.{os.getpid()}")
    try:
        with gzip.open(partial, "wb", 3) if path.suffix == ".gz" else partial.open("wb") as file:
            yield file.write
        if not is_special:
            partial.replace(path)
    except OSError as error:
        raise BadInputError(f"--output: cannot write {path}: {error.strerror}") from None
    finally:
        if not is_special:
            partial.unlink(missing_ok=True)
