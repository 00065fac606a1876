"""Errors as REST answers them."""

from http import HTTPStatus

from starlette.responses import Response
from starlette.types import Scope

from server.errors import BusyError, HopscopeError, UnauthenticatedError
from server.integrations import tmf
from server.web.requests import JSONResponse


def problem(scope: Scope, error: HopscopeError, status: int | None = None) -> Response:
    """An RFC 9457 problem with GraphQL's `code`, or below its routes, TMF642's own shape."""
    status, detail = status or error.status, str(error).encode(errors="replace").decode()
    headers = headers_for(error)
    if scope["path"].startswith(tmf.BASE):
        status = 400 if status == 422 else status  # TMF642 has no 422
        own = {"reason": HTTPStatus(status).phrase, "message": detail, "status": str(status)}
        return JSONResponse({"code": error.code, **own}, status, headers)
    body = {"type": "about:blank", "title": HTTPStatus(status).phrase, "status": status}
    body |= {"detail": detail, "code": error.code}
    return JSONResponse(body, status, headers, "application/problem+json")


def headers_for(error: HopscopeError) -> dict[str, str]:
    if isinstance(error, UnauthenticatedError):
        return {"WWW-Authenticate": "Bearer"}
    return {"Retry-After": "1"} if isinstance(error, BusyError) else {}
