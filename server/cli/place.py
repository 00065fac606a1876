"""Where a command finds its data: a data folder, a database, or a running server."""

import json
import os
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from server.errors import BadInputError, HopscopeError, SetupError

if TYPE_CHECKING:
    import httpx

    from server.services.core.runtime import Runtime
    from server.settings import Settings

DataDir = Annotated[Path | None, Option(help="The folder of the embedded database.")]
DatabaseUrl = Annotated[str | None, Option(help="Your own PostgreSQL, 15 or later.")]
Server = Annotated[
    str | None, Option(help="The URL of a running server to use instead. Also HOPSCOPE_SERVER.")
]
Token = Annotated[str | None, Option(envvar="HOPSCOPE_TOKEN", help="A token for that server.")]
AsJson = Annotated[bool, Option("--json", envvar="HOPSCOPE_JSON", help="Print JSON.")]


@dataclass
class Place:
    data_dir: Path | None = None
    database_url: str | None = None
    server: str | None = None
    token: str | None = None

    def __post_init__(self) -> None:
        if sum(flag is not None for flag in (self.data_dir, self.database_url, self.server)) > 1:
            raise SetupError("give only one of --data-dir, --database-url and --server")

    @property
    def url(self) -> str | None:
        """The server to use, if any. A flag for a database overrides the environment's server."""
        if self.data_dir or self.database_url:
            return None
        return self.server or os.environ.get("HOPSCOPE_SERVER") or None

    def settings(self, **flags: object) -> "Settings":
        from server.settings import read_settings

        settings = read_settings(data_dir=self.data_dir, database_url=self.database_url, **flags)
        # The flag beats a database that only the environment names.
        return settings.model_copy(update={"database_url": None}) if self.data_dir else settings

    def existing(self) -> "Settings":
        """The settings, for a command that must not make a new database."""
        from server.store.embedded import check_exists

        if (settings := self.settings()).database_url is None:
            check_exists(settings.data_dir)
        return settings

    @asynccontextmanager
    async def runtime(self, *, create: bool = True) -> AsyncIterator["Runtime"]:
        from server.services.core.runtime import open_runtime

        async with open_runtime(self.settings() if create else self.existing()) as runtime:
            yield runtime

    @contextmanager
    def client(self) -> Iterator["httpx.Client"]:
        import httpx
        from socksio import SOCKSError

        from server.integrations.proxies import usable_proxies

        headers = {"Authorization": f"Bearer {self.token}"} if self.token else {}
        with usable_proxies():
            client = httpx.Client(headers=headers, timeout=httpx.Timeout(None, connect=10))
        try:
            with client:
                client.base_url = httpx.URL(self.url or "")
                yield client
        except (httpx.TransportError, httpx.InvalidURL, SOCKSError) as error:
            raise SetupError(f"--server: no answer from the server: {error}") from None

    async def execute(self, document: str, variables: dict[str, Any] | None = None) -> Any:
        """The whole GraphQL response. Whoever can open the database may do anything."""
        if self.url:
            with self.client() as client:
                body = {"query": document, "variables": variables}
                return answer_of(client.post("/graphql", json=body))
        from server.schema.core.context import Context
        from server.services.core.access import Caller, Scope
        from server.web.executable import build_schema
        from server.web.requests import encode_json

        async with self.runtime(create=_is_mutation(document)) as runtime:
            context = Context(runtime, Caller(frozenset(Scope), name="command line"))
            result = await build_schema().execute(document, variables, context)
        errors = {"errors": [error.formatted for error in result.errors]} if result.errors else {}
        return json.loads(encode_json({"data": result.data, **errors}))

    async def graphql(self, document: str, variables: dict[str, Any] | None = None) -> Any:
        """The data of a response that must have no errors."""
        response = await self.execute(document, variables)
        if response.get("errors"):
            raise HopscopeError(response["errors"][0]["message"])
        return response["data"]


def _is_mutation(document: str) -> bool:
    from graphql import GraphQLError, OperationType, get_operation_ast, parse

    try:
        operation = get_operation_ast(parse(document))
    except GraphQLError:
        return False
    return operation is not None and operation.operation is OperationType.MUTATION


def answer_of(response: "httpx.Response") -> Any:
    """A response's JSON, or its problem as an error."""
    try:
        body = response.json()
    except ValueError:
        raise SetupError(f"--server: not Hopscope's answer (HTTP {response.status_code})") from None
    if response.is_success:
        return body
    detail = body.get("detail") or body.get("errors", [{}])[0].get("message")
    kind = BadInputError if response.status_code == BadInputError.status else HopscopeError
    raise kind(detail or f"the server answered HTTP {response.status_code}")
