"""Uploads: one route for each kind of import."""

import asyncio
import errno
import tempfile
from collections.abc import Awaitable, Callable
from typing import BinaryIO, cast

from fastapi import APIRouter, Request
from pydantic import BaseModel, ConfigDict, Field

from server.errors import BusyError
from server.services.core.access import Scope
from server.services.imports import importer_for, kinds, run_import
from server.web.requests import WithRuntime, body_chunks, requires

router = APIRouter(
    prefix="/api/v1/imports", tags=["imports"], dependencies=[requires(Scope.IMPORT)]
)

_IN_MEMORY_BYTES = 8 << 20


class _Answer(BaseModel):
    model_config = ConfigDict(from_attributes=True)


class RejectedRecord(_Answer):
    """A record that could not be read."""

    line: int = Field(
        description="The line on which it starts; in a JSON array, its position, counted from 1."
    )
    message: str = Field(description="What was wrong with it.")


class AssumptionMade(_Answer):
    """Something that the import had to assume, or left out."""

    line: int = Field(description="The first line that it concerns; 0 for the whole file.")
    message: str = Field(description="What was assumed, and how to say otherwise.")


class ImportSummary(_Answer):
    """What became of the records of a file."""

    read: int = Field(description="Records found: the sum of the four other counts.")
    stored: int = Field(description="Records that were new.")
    duplicates: int = Field(description="Records that were stored already.")
    skipped: int = Field(description="Records of another type.")
    rejected: int = Field(description="Records that could not be read.")
    errors: list[RejectedRecord] = Field(description="The first hundred of those.")
    warnings: list[AssumptionMade] = Field(description="What was assumed, each kind once.")


def _upload(kind: str) -> Callable[..., Awaitable[ImportSummary]]:
    async def upload(request: Request, runtime: WithRuntime) -> ImportSummary:
        options = dict(request.query_params)
        importer_for(kind, options)
        # The whole body arrives first, so that a slow client holds no transaction open.
        with tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES) as file:
            try:
                async for chunk in body_chunks(request, "max_import_bytes"):
                    await asyncio.to_thread(file.write, chunk)
                file.seek(0)
            except OSError as error:
                if error.errno not in (errno.ENOSPC, errno.EDQUOT):
                    raise
                raise BusyError(
                    "the disk for uploads (TMPDIR) is full; nothing was stored"
                ) from None
            summary = await run_import(runtime, kind, cast(BinaryIO, file), options)
        return ImportSummary.model_validate(summary)

    return upload


def _add_route(kind: str) -> None:
    importer = importer_for(kind)
    file = {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}
    parameters = [
        {
            "name": name,
            "in": "query",
            "description": description,
            "required": name in importer.required,
            "schema": {"type": "string"},
        }
        for name, description in importer.all_options.items()
    ]
    router.add_api_route(
        f"/{kind}",
        _upload(kind),
        methods=["POST"],
        name=f"import_{kind.replace('-', '_')}",
        description=f"{importer.description} Format, compression and encoding are detected.",
        openapi_extra={
            "parameters": parameters,
            "requestBody": {"required": True, "content": file},
        },
    )


for _kind in kinds():
    _add_route(_kind)


@router.post("/{kind}", include_in_schema=False)
async def unknown_kind(kind: str) -> None:
    importer_for(kind)
