"""Exports. Each module of this package defines the `EXPORTER` of one kind.

An export is read page by page, each in a short transaction, so a slow client holds no connection.
"""

import importlib
import pkgutil
from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import TypeVar

from server.errors import BadInputError, NotFoundError
from server.formats.text.arguments import parsed, parsed_moment
from server.formats.text.values import parse_asn, quoted
from server.formats.text.writing import Form, csv_rows
from server.records import Selection
from server.services.core.runtime import Runtime

T = TypeVar("T")

FILTERS = {
    "targets": "Target addresses or names, repeated or joined by commas.",
    "probes": "Probe ids, repeated or joined by commas.",
    "probeAsns": "The ASes of the probes, repeated or joined by commas.",
    "since": "The start of the time range, which is included.",
    "until": "The end of the time range, which is excluded.",
}


@dataclass(frozen=True)
class Exporter:
    description: str
    header: Sequence[str]
    pages: Callable[[Runtime, Selection, Form], AsyncIterator[bytes]]
    filters: Sequence[str] = tuple(FILTERS)


def kinds() -> list[str]:
    return [module.name for module in pkgutil.iter_modules(__path__)]


def exporter_for(kind: str) -> Exporter:
    if kind not in kinds():
        raise NotFoundError(f"kind: cannot export {kind[:40]!r}; use one of {', '.join(kinds())}")
    exporter: Exporter = importlib.import_module(f"{__name__}.{kind}").EXPORTER
    return exporter


async def open_export(
    runtime: Runtime, kind: str, form: str, filters: Mapping[str, Sequence[str]]
) -> AsyncIterator[bytes]:
    """The file in pieces. A fault in the request is raised here, before the first byte."""
    exporter = exporter_for(kind)
    if form not in tuple(Form):
        raise BadInputError(f"format: {quoted(form)} is not known; use {' or '.join(Form)}")
    if unknown := sorted(filters.keys() - set(exporter.filters)):
        raise BadInputError(
            f"{unknown[0][:40]}: not a filter of {kind}, which has: {', '.join(exporter.filters)}"
        )
    pages = exporter.pages(runtime, _selection(filters), Form(form))
    first = await anext(pages, b"")

    async def pieces() -> AsyncIterator[bytes]:
        yield (csv_rows([exporter.header]) if form == Form.CSV else b"") + first
        async for page in pages:
            yield page

    return pieces()


def _selection(filters: Mapping[str, Sequence[str]]) -> Selection:
    def listed(name: str, parse: Callable[[str], T]) -> tuple[T, ...] | None:
        if name not in filters:
            return None
        parts = [part for text in filters[name] for part in text.split(",") if part]
        return tuple(parsed(name, parse, part) for part in parts)

    def moment(name: str) -> datetime | None:
        return parsed_moment(name, filters[name][-1]) if name in filters else None

    return Selection(
        listed("targets", str),
        listed("probes", str),
        listed("probeAsns", parse_asn),
        moment("since"),
        moment("until"),
    )
