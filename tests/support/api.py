"""A real server on a loopback port, inside the test's own event loop, and a client for it."""

import asyncio
import inspect
from contextlib import asynccontextmanager
from pathlib import Path

import httpx

from server.app import create_app
from server.services.core.jobs import drain, handlers
from server.settings import Settings
from server.store import jobs
from server.web.serving import Server, bind


class Api(httpx.AsyncClient):
    def __init__(self, app, url):
        super().__init__(base_url=url, timeout=300, trust_env=False, verify=False)
        self.app = app
        self.url = url
        self.runtime = app.state.hopscope.runtime

    async def execute(self, query, **variables):
        """The whole GraphQL response."""
        return (await self.post("/graphql", json={"query": query, "variables": variables})).json()

    async def graphql(self, query, **variables):
        """The data of a response that must have no errors."""
        response = await self.execute(query, **variables)
        assert "errors" not in response, response["errors"]
        return response["data"]

    async def error(self, query, **variables):
        """The code and the message of a response's first error."""
        error = (await self.execute(query, **variables))["errors"][0]
        return error["extensions"]["code"], error["message"]

    async def upload(self, kind, content, **options):
        """Import bytes, text or a file, which must succeed, and give the summary."""
        content = content.read_bytes() if isinstance(content, Path) else content
        response = await self.post(f"/api/v1/imports/{kind}", content=content, params=options)
        assert response.status_code == 200, response.text
        return response.json()

    async def settle(self):
        """Wait until the work that imports have queued is done."""

        async def idle():
            await drain(self.runtime)
            async with self.runtime.database.read() as tx:
                return not handlers().keys() & await jobs.backlog(tx)

        await eventually(idle)


async def eventually(condition, seconds=300):
    """Poll a plain or coroutine function until it gives something true, and return that."""
    async with asyncio.timeout(seconds):
        while True:
            value = condition()
            if value := await value if inspect.isawaitable(value) else value:
                return value
            await asyncio.sleep(0.02)


@asynccontextmanager
async def start_api(database_url, **overrides):
    quick = {"workers": 0, "warm_up": False, "drain_seconds": 2, "max_compute_seconds": 300}
    quick["alarm_silence_seconds"] = 0  # or a slow test would find its probes gone silent
    with bind("127.0.0.1", 0) as listener:
        url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        # No test may reach a real service, so every outside address leads back to this server.
        outside = {
            name: url.replace("http", "ws") if field.default.startswith("ws") else url
            for name, field in Settings.model_fields.items()
            if isinstance(field.default, str) and "://" in field.default
        }
        settings = Settings(**{"database_url": database_url, **quick, **outside, **overrides})
        app = create_app(settings)
        async with app.router.lifespan_context(app):
            listener.listen()
            server = Server(app, settings)
            serving = asyncio.create_task(server.serve([listener]))
            try:
                async with Api(app, url) as api:
                    yield api
            finally:
                server.stop()
                await serving
