"""Downloads: one route for each kind of export."""

from collections.abc import Awaitable, Callable

from fastapi import APIRouter, Request
from starlette.responses import StreamingResponse

from server.formats.text.writing import Form
from server.services.core.access import Scope
from server.services.exports import FILTERS, exporter_for, kinds, open_export
from server.web.requests import WithRuntime, requires

router = APIRouter(prefix="/api/v1/exports", tags=["exports"], dependencies=[requires(Scope.READ)])

_MEDIA_TYPES = {Form.JSON_LINES: "application/x-ndjson", Form.CSV: "text/csv"}
_FORMAT = {
    "name": "format",
    "in": "query",
    "description": "JSON lines or CSV. Without it, `Accept: text/csv` chooses CSV.",
    "schema": {"type": "string", "enum": list(Form), "default": Form.JSON_LINES},
}


def _download(kind: str) -> Callable[..., Awaitable[StreamingResponse]]:
    async def download(request: Request, runtime: WithRuntime) -> StreamingResponse:
        query = request.query_params
        wants_csv = request.headers.get("accept", "").startswith(_MEDIA_TYPES[Form.CSV])
        form = query.get("format", Form.CSV if wants_csv else Form.JSON_LINES)
        filters = {name: query.getlist(name) for name in query if name != "format"}
        return StreamingResponse(
            await open_export(runtime, kind, form, filters),
            media_type=_MEDIA_TYPES[Form(form)],
            headers={"Content-Disposition": f'attachment; filename="{kind}.{form}"'},
        )

    return download


def _add_route(kind: str) -> None:
    exporter = exporter_for(kind)
    filters = [
        {"name": name, "in": "query", "description": FILTERS[name], "schema": {"type": "string"}}
        for name in exporter.filters
    ]
    content = {media: {"schema": {"type": "string"}} for media in _MEDIA_TYPES.values()}
    router.add_api_route(
        f"/{kind}",
        _download(kind),
        name=f"export_{kind}",
        description=exporter.description,
        response_class=StreamingResponse,
        responses={200: {"description": "The file, streamed.", "content": content}},
        openapi_extra={"parameters": [_FORMAT, *filters]},
    )


for _kind in kinds():
    _add_route(_kind)


@router.get("/{kind}", include_in_schema=False)
async def unknown_kind(kind: str) -> None:
    exporter_for(kind)
