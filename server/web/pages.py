"""The static pages. Their scripts come from installed packages, so they work with no internet."""

from importlib.util import find_spec
from pathlib import Path

from fastapi import FastAPI
from fastapi.openapi.docs import get_swagger_ui_html
from starlette.requests import Request
from starlette.responses import FileResponse, RedirectResponse, Response
from starlette.staticfiles import StaticFiles

from server.web.graphiql import OWN_SERVER_ONLY, graphiql_file

VIEWER = Path(__file__).parent.parent / "viewer"

# Names from imported files are shown here, so no script may run but the viewer's own.
_VIEWER_POLICY = (
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
    "object-src 'none'; base-uri 'none'"
)


class _Revalidated(StaticFiles):
    """After an upgrade, a browser must not mix old modules with new ones."""

    def file_response(self, *args: object, **kwargs: object) -> Response:
        response = super().file_response(*args, **kwargs)  # type: ignore[arg-type]
        response.headers["Cache-Control"] = "no-cache"
        return response


def _assets(package: str) -> StaticFiles:
    spec = find_spec(package)
    assert spec is not None and spec.origin is not None
    return StaticFiles(directory=Path(spec.origin).parent / "static")


async def _viewer(request: Request) -> Response:
    return FileResponse(VIEWER / "index.html", headers={"Content-Security-Policy": _VIEWER_POLICY})


async def _elements(request: Request) -> Response:
    return RedirectResponse("viewer/elements.js")


async def _docs(request: Request) -> Response:
    page = get_swagger_ui_html(
        openapi_url="openapi.json",
        title="Hopscope REST",
        swagger_js_url="static/swagger/swagger-ui-bundle.js",
        swagger_css_url="static/swagger/swagger-ui.css",
        swagger_favicon_url="viewer/icon.svg",
        swagger_ui_parameters={"validatorUrl": None, "docExpansion": "list"},
    )
    page.headers["Content-Security-Policy"] = OWN_SERVER_ONLY
    return page


def add_pages(app: FastAPI) -> None:
    app.add_route("/", _viewer, include_in_schema=False)
    app.add_route("/elements.js", _elements, include_in_schema=False)
    app.add_route("/docs", _docs, include_in_schema=False)
    app.mount("/viewer", _Revalidated(directory=VIEWER))
    app.mount("/static/swagger", _assets("fastapi_offline"))
    app.add_route("/static/graphiql/{name}", graphiql_file, include_in_schema=False)
