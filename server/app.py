"""Builds the ASGI app from settings. All wiring is here."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache
from typing import Any

from fastapi import FastAPI
from fastapi.exceptions import RequestValidationError
from fastapi.openapi.utils import get_openapi
from fastapi.routing import APIRoute
from starlette.exceptions import HTTPException
from starlette.middleware import Middleware
from starlette.middleware.cors import CORSMiddleware
from starlette.requests import Request
from starlette.responses import Response
from strawberry.utils.str_converters import to_camel_case

from server import __version__
from server.discovery import collect
from server.errors import BadInputError, HopscopeError, NotFoundError
from server.rest.derived.openapi import add_derived
from server.rest.derived.routes import derived_routes
from server.services.core import jobs as background
from server.services.core.access import Gate
from server.services.core.runtime import open_runtime, running
from server.services.demo import load_demo
from server.services.events.method import adopt_settings
from server.settings import Settings
from server.web.compression import Compressed
from server.web.descriptions import described
from server.web.executable import build_schema, check_guards
from server.web.graphql_route import GraphQLOverHttp, GraphQLOverSocket
from server.web.middleware import Observed, SameSite
from server.web.pages import add_pages
from server.web.problems import problem
from server.web.requests import State


def create_app(settings: Settings) -> FastAPI:
    app = FastAPI(
        docs_url=None,
        redoc_url=None,
        lifespan=lambda app: _lifespan(app, settings),
        middleware=[
            Middleware(Observed),
            Middleware(SameSite),
            Middleware(
                CORSMiddleware,
                allow_origins=settings.cors_origins,
                allow_methods=["*"],
                allow_headers=["*"],
                expose_headers=["ETag", "X-Request-ID", "X-Total-Count", "X-Result-Count"],
            ),
            Middleware(Compressed),
        ],
        exception_handlers={
            HopscopeError: _expected,
            HTTPException: _unrouted,
            RequestValidationError: _invalid,
        },
    )
    schema = build_schema()
    over_http = GraphQLOverHttp(schema).answer
    over_socket = GraphQLOverSocket(schema, allowed_origins=["*"])  # see SameSite
    app.router.add_route("/graphql", over_http, ["GET", "POST"], include_in_schema=False)
    app.router.add_websocket_route("/graphql", over_socket)  # type: ignore[arg-type]
    for router in collect("server.rest", "router"):
        # `include_router` would analyse every route again, which is a part of the start.
        app.router.routes.extend(router.routes)
    app.router.routes.extend(derived_routes(schema))
    add_pages(app)

    @cache
    def openapi() -> dict[str, Any]:
        for route in app.routes:
            if isinstance(route, APIRoute):
                route.operation_id = route.operation_id or to_camel_case(route.name)
        document = get_openapi(
            title="Hopscope",
            version=__version__,
            description="Traceroutes in; routing events and finished geometry out.",
            routes=app.routes,
        )
        return add_derived(document, described(schema.core))

    app.openapi = openapi  # type: ignore[method-assign]
    return app


@asynccontextmanager
async def _lifespan(app: FastAPI, settings: Settings) -> AsyncIterator[None]:
    # The first page's kernels compile while the demo is made.
    async with open_runtime(settings) as runtime, running(background.warm_up(runtime)):
        await check_guards(build_schema(), runtime)
        await adopt_settings(runtime)
        if settings.demo:
            await load_demo(runtime)
        gate = Gate(runtime)
        app.state.hopscope = State(runtime, gate)
        async with running(gate.follow(), *background.coroutines(runtime)):
            yield


async def _expected(request: Request, error: HopscopeError) -> Response:
    return problem(request.scope, error)


async def _unrouted(request: Request, error: HTTPException) -> Response:
    if error.status_code == 404:
        return problem(request.scope, NotFoundError("there is no such route; /docs lists them"))
    response = problem(request.scope, BadInputError(error.detail), error.status_code)
    response.headers.update(error.headers or {})
    return response


async def _invalid(request: Request, error: RequestValidationError) -> Response:
    faults = (f"{'.'.join(map(str, f['loc'][1:])) or 'body'}: {f['msg']}" for f in error.errors())
    return problem(request.scope, BadInputError("; ".join(faults)))
