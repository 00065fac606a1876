"""A loopback stand-in for RIPE Atlas that behaves as its manual says, and fails on request."""

import asyncio
import json
import socket
import time
from contextlib import asynccontextmanager, contextmanager

import uvicorn
from starlette.applications import Starlette
from starlette.responses import JSONResponse, Response
from starlette.routing import Route, WebSocketRoute

from tests.support.api import eventually
from tests.support.atlas import START, result

MEASUREMENT = 5001


def run(probe, seconds_ago):
    return result(
        probe,
        "198.51.100.1 192.0.2.1",
        at=int(time.time() - seconds_ago - START),
        msm_id=MEASUREMENT,
    )


class FakeAtlas:
    def __init__(self, port):
        self.url = f"http://127.0.0.1:{port}"
        self.settings = {
            "atlas_api_url": f"{self.url}/api/v2/",
            "atlas_stream_url": f"ws://127.0.0.1:{port}/stream/",
            "atlas_retry_seconds": 0.01,
            "prefix_table_urls": f"{self.url}/files/v4.gz,{self.url}/files/v6.gz",
        }
        self.measurement = {"type": "traceroute", "start_time": int(time.time()) - 20_000}
        self.results = []
        self.files = {}
        self.key = None
        self.faults = []
        """Responses that the next requests for results or files get; None lets one through."""
        self.windows = []
        self.requests = []
        self.subscribers = []
        self.stream_works = True
        self.app = Starlette(
            routes=[
                Route("/api/v2/measurements/{id:int}/", self._measurement),
                Route("/api/v2/measurements/{id:int}/results/", self._results),
                Route("/api/v2/probes/", self._probes),
                Route("/files/{name}", self._file),
                WebSocketRoute("/stream/", self._stream),
            ]
        )

    async def publish(self, result):
        self.results.append(result)
        for subscriber in self.subscribers:
            await subscriber.send_json(["atlas_result", result])

    async def hang_up(self):
        while self.subscribers:
            await self.subscribers.pop().close(1012)

    async def _measurement(self, request):
        self.requests.append(request)
        if request.path_params["id"] != MEASUREMENT:
            return JSONResponse({"error": {"status": 404, "title": "Not Found"}}, 404)
        if self.key and (given := request.headers.get("authorization")) != f"Key {self.key}":
            return JSONResponse({"error": {"status": 403, "detail": f"Not {given}"}}, 403)
        return JSONResponse(self.measurement)

    async def _results(self, request):
        if self.faults and (fault := self.faults.pop(0)):
            return fault
        start, stop = (int(request.query_params[name]) for name in ("start", "stop"))
        self.windows.append((start, stop))
        return JSONResponse([item for item in self.results if start <= item["timestamp"] <= stop])

    async def _probes(self, request):
        """Two a page, whatever was asked, and none for an id of 900 or more."""
        ids = [n for n in map(int, request.query_params["id__in"].split(",")) if n < 900]
        point = {"type": "Point", "coordinates": [4.9, 52.4]}
        page = [{"id": n, "asn_v4": 64_000 + n, "geometry": point} for n in ids[:2]]
        following = f"{request.url}&page=2" if ids[2:] else None
        return JSONResponse({"count": len(ids), "next": following, "results": page})

    async def _file(self, request):
        self.requests.append(request)
        if self.faults:
            return self.faults.pop(0)
        content = self.files.get(request.path_params["name"])
        return Response(content, 200 if content else 404)

    async def _stream(self, subscriber):
        await subscriber.accept()
        kind, parameters = json.loads(await subscriber.receive_text())
        assert (kind, parameters["streamType"]) == ("atlas_subscribe", "result")
        if self.stream_works:
            await subscriber.send_json(["atlas_subscribed", parameters])
            self.subscribers.append(subscriber)
        else:
            await subscriber.send_json(["atlas_error", {"detail": "too many connections"}])
        await subscriber.receive()
        if subscriber in self.subscribers:
            self.subscribers.remove(subscriber)


class _Server(uvicorn.Server):
    @contextmanager
    def capture_signals(self):
        yield


@asynccontextmanager
async def start_fake_atlas():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        fake = FakeAtlas(listener.getsockname()[1])
        server = _Server(
            uvicorn.Config(fake.app, ws="websockets-sansio", lifespan="off", log_config=None)
        )
        serving = asyncio.create_task(server.serve([listener]))
        await eventually(lambda: server.started)
        try:
            yield fake
        finally:
            server.should_exit = True
            await serving
