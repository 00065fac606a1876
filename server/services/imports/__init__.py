"""Imports. Each module of this package, but `background`, defines the `IMPORTER` of one kind."""

import asyncio
import importlib
import pkgutil
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Mapping
from dataclasses import dataclass, field
from itertools import islice
from typing import BinaryIO, TypeVar

from server.errors import BadInputError, NotFoundError
from server.formats.text.archives import open_input
from server.formats.text.files import OnBroken
from server.records import Assumption, Rejected, Skipped
from server.services.core import metrics
from server.services.core.runtime import Runtime
from server.store.database import Transaction

T = TypeVar("T")
Remark = Rejected | Skipped | Assumption

MAX_ERRORS = 100
_COMMON_OPTIONS = {"keepReadable": "`true` stores what can be read of a cut-off file."}


@dataclass
class Summary:
    """What became of an import's records: `read` is the sum of the four other counts."""

    read: int = 0
    stored: int = 0
    duplicates: int = 0
    skipped: int = 0
    rejected: int = 0
    errors: list[Rejected] = field(default_factory=list)
    """The first hundred rejections."""
    warnings: list[Assumption] = field(default_factory=list)
    """The first hundred kinds of assumption, each at the first line where it was made."""

    def __post_init__(self) -> None:
        self._assumed: dict[str, tuple[Assumption, int]] = {}

    def warn(self, assumption: Assumption) -> None:
        """Warnings with the same words are told once, with their number."""
        message = assumption.message
        if message in self._assumed:
            first, others = self._assumed[message]
            first.message = f"{message} (and {others + 1:,} more like it)"
            self._assumed[message] = first, others + 1
        elif len(self.warnings) < MAX_ERRORS:
            self.warnings.append(first := Assumption(assumption.line, message))
            self._assumed[message] = first, 0

    def note_break(self, reason: str) -> None:
        """Count the lost end of a cut-off file, whose readable part is being kept."""
        if not any(error.line == 0 for error in self.errors):  # each layer of it may report
            self.read += 1
            self.rejected += 1
            self.errors.insert(0, Rejected(0, f"the rest of the file is lost: {reason}"))

    def sift(self, items: Iterable[T | Remark]) -> list[T]:
        """Count what a reader gave, and keep the sound records."""
        records = []
        for item in items:
            if isinstance(item, Assumption):
                self.warn(item)
                continue
            self.read += 1
            if isinstance(item, Rejected):
                self.rejected += 1
                if len(self.errors) < MAX_ERRORS:
                    self.errors.append(item)
            elif isinstance(item, Skipped):
                self.skipped += 1
            else:
                records.append(item)
        return records


@dataclass(frozen=True)
class Import:
    """One running import. Its importer writes in `tx` and sets `summary.stored`."""

    runtime: Runtime
    tx: Transaction
    stream: BinaryIO
    """Decompressed. Reading blocks, so do it in a thread, as `batches` does."""
    options: Mapping[str, str]
    summary: Summary
    on_broken: OnBroken | None
    """If the user keeps what is readable: call it, in place of raising, where the content ends."""

    async def batches(
        self, items: Iterable[T | Remark], size: int = 5_000
    ) -> AsyncIterator[list[T]]:
        """The sound records of a lazy reader, which runs in a thread."""
        reader = iter(items)
        while chunk := await asyncio.to_thread(lambda: list(islice(reader, size))):
            if records := self.summary.sift(chunk):
                yield records


@dataclass(frozen=True)
class Importer:
    description: str
    run: Callable[[Import], Awaitable[None]]
    options: Mapping[str, str] = field(default_factory=dict)
    """The description of each option, by its camelCase name."""
    required: tuple[str, ...] = ()

    @property
    def all_options(self) -> dict[str, str]:
        return {**self.options, **_COMMON_OPTIONS}


def kinds() -> list[str]:
    names = (module.name for module in pkgutil.iter_modules(__path__))
    return [name.replace("_", "-") for name in names if name != "background"]


def importer_for(kind: str, options: Mapping[str, str] | None = None) -> Importer:
    """With `options`, also check them, so that a mistake is found before the upload."""
    if kind not in kinds():
        raise NotFoundError(f"kind: cannot import {kind[:40]!r}; use one of {', '.join(kinds())}")
    importer: Importer = importlib.import_module(f"{__name__}.{kind.replace('-', '_')}").IMPORTER
    if options is None:
        return importer
    for name, value in options.items():
        if name not in importer.all_options:
            known = ", ".join(importer.all_options)
            raise BadInputError(
                f"{name[:40]}: not an option of a {kind} import, which has: {known}"
            )
        if not value.strip() or len(value) > 255 or not value.isprintable():
            raise BadInputError(f"{name}: give 1 to 255 printable characters")
    for name in importer.required:
        if name not in options:
            raise BadInputError(f"{name}: a {kind} import needs it. {importer.options[name]}")
    return importer


async def run_import(
    runtime: Runtime, kind: str, file: BinaryIO, options: Mapping[str, str] | None = None
) -> Summary:
    """Import one file in one transaction. The summary is returned after the commit."""
    options, summary = dict(options or {}), Summary()
    importer = importer_for(kind, options)
    keep = options.pop("keepReadable", "false").lower()
    if keep not in ("true", "false", "1", "0"):
        raise BadInputError("keepReadable: give true or false")
    on_broken = summary.note_break if keep in ("true", "1") else None
    with metrics.IMPORT_SECONDS.labels(kind).time():
        stream = await asyncio.to_thread(
            open_input, file, max_bytes=runtime.settings.max_import_bytes, on_broken=on_broken
        )
        at_once = max(runtime.settings.database_connections // 4, 1)
        async with runtime.turn("imports", at_once), runtime.database.write() as tx:
            await importer.run(Import(runtime, tx, stream, options, summary, on_broken))
            if summary.rejected and summary.rejected == summary.read:
                first = summary.errors[0]
                raise BadInputError(
                    f"nothing in the file could be read as {kind}; "
                    f"line {first.line}: {first.message}"
                )
    summary.duplicates = summary.read - summary.stored - summary.skipped - summary.rejected
    for outcome in ("stored", "duplicates", "skipped", "rejected"):
        metrics.IMPORT_RECORDS.labels(kind, outcome).inc(getattr(summary, outcome))
    return summary
