"""Hands files to an import, here or on a server, and reports what came of them."""

import sys
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping
from contextlib import asynccontextmanager
from typing import Any, BinaryIO

from server.cli.output import plain, print_json
from server.cli.place import Place, answer_of

Summary = dict[str, Any]
"""As the REST API answers, so that an upload needs none of the services' code."""
Store = Callable[[str, BinaryIO], Awaitable[Summary]]

COUNTS = ("read", "stored", "duplicates", "skipped", "rejected")
_SHOWN_ERRORS = 10


@asynccontextmanager
async def open_store(place: Place, options: Mapping[str, str]) -> AsyncIterator[Store]:
    """A function that imports a file of a kind."""
    if place.url:
        with place.client() as client:

            async def upload(kind: str, file: BinaryIO) -> Any:
                blocks = iter(lambda: file.read(1 << 18), b"")
                route = f"/api/v1/imports/{kind}"
                return answer_of(client.post(route, params=options, content=blocks))

            yield upload
        return

    import msgspec

    from server.services.imports import run_import

    async with place.runtime() as runtime:

        async def store(kind: str, file: BinaryIO) -> Any:
            return msgspec.to_builtins(await run_import(runtime, kind, file, options))

        yield store


def report(subject: object, summary: Summary, as_json: bool) -> None:
    if as_json:
        print_json(summary)
        return
    print(f"{subject}: " + ", ".join(f"{summary[count]:,} {count}" for count in COUNTS))
    errors = summary.get("errors", [])[:_SHOWN_ERRORS]
    for error in errors:
        print(f"  line {error['line']}: {plain(error['message'])}", file=sys.stderr)
    if errors and summary["rejected"] > len(errors):
        print(f"  and {summary['rejected'] - len(errors):,} more", file=sys.stderr)
    for warning in summary.get("warnings", []):
        place = f"line {warning['line']}: " if warning["line"] else ""
        print(f"  warning: {place}{plain(warning['message'])}", file=sys.stderr)
