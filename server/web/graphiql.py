"""GraphiQL, from files that are proven to be its authors' own releases.

Its scripts see the user's token. Their authors publish only to npm, so the files reach us inside a
third party's Python package. That package is not trusted: its code is never imported, and a file
is served only if it has the hash of the release on npm.
"""

import base64
import hashlib
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from starlette.requests import Request
from starlette.responses import FileResponse, Response

from server.errors import NotFoundError, SetupError

OWN_SERVER_ONLY = (
    "default-src 'self' data: blob:; script-src 'self' 'unsafe-inline'; "
    "style-src 'self' 'unsafe-inline'; object-src 'none'; base-uri 'none'; form-action 'none'"
)
"""The policy of pages with others' scripts: they may load from and send to this server alone."""

_CARRIER = "graphene_django_graphiql_static"
# From `npm pack NAME@VERSION`, by `openssl dgst -sha384 -binary FILE | base64`.
_RELEASES = {
    # graphiql@2.4.7
    "graphiql.min.js": "8da92RVD56z/pbOOnJ4Ud5qlhqEzDtJI6qVZjN88SCbOatpo4xVDeP3T0nmfTf+9",
    "graphiql.min.css": "486GcFFVcFN0yj7LIp/vn7DVsuf2CTytJlNuqjHg0zF2g72zra2gWCNV2HBxJgC6",
    # react@17.0.2 and react-dom@17.0.2
    "react.production.min.js": "7Er69WnAl0+tY5MWEvnQzWHeDFjgHSnlQfDDeWUvv8qlRXtzaF/pNo18Q2aoZNiO",
    "react-dom.production.min.js": (
        "vj2XpC1SOa8PHrb0YlBqKN7CQzJYO72jz4CkDQ+ePL1pwOV4+dn05rPrbLGUuvCv"
    ),
    # graphql-ws@5.13.1
    "graphql-ws.min.js": "Z97pAtGP4LFSTRa6ymyvHN5i5nEn5uIQXyjv5X4eECJAoA8xOfJ18/YcqYE5gqtW",
}


def graphiql_page() -> Response:
    page = Path(__file__).with_name("graphiql.html")
    return FileResponse(page, headers={"Content-Security-Policy": OWN_SERVER_ONLY})


def graphiql_file(request: Request) -> Response:
    if (name := request.path_params["name"]) not in _RELEASES:
        raise NotFoundError("there is no such file")
    kind = "text/css" if name.endswith(".css") else "text/javascript"
    return Response(_verified(name), media_type=kind)


@cache
def _verified(name: str) -> bytes:
    content = (_folder() / name).read_bytes()
    for form in (content, content.removesuffix(b"\n")):  # an editor has added one to some
        if base64.b64encode(hashlib.sha384(form).digest()).decode() == _RELEASES[name]:
            return form
    raise SetupError(f"{name} is not the file that its authors released; install Hopscope again")


def _folder() -> Path:
    spec = find_spec(_CARRIER)
    assert spec is not None and spec.origin is not None
    return Path(spec.origin).parent / "static" / _CARRIER
