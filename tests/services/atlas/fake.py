"""A loopback stand-in for RIPE Atlas that behaves as its manual says, and fails on request."""

import asyncio
import socket
import time
from contextlib import asynccontextmanager, contextmanager, suppress

import uvicorn
from starlette.applications import Starlette
from starlette.responses import JSONResponse, Response
from starlette.routing import Route, WebSocketRoute
from starlette.websockets import WebSocketDisconnect

from tests.support.api import eventually
from tests.support.atlas import START, result

MEASUREMENT = 5001


def run(probe, seconds_ago, measurement=MEASUREMENT):
    return result(
        probe,
        "198.51.100.1 192.0.2.1",
        at=int(time.time() - seconds_ago - START),
        msm_id=measurement,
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
        self.measurements = {MEASUREMENT}
        self.results = []
        """What the REST API has."""
        self.backlog = []
        """What the stream sends first, to those who ask for it."""
        self.probes_fault = None
        self.files = {}
        self.key = None
        self.faults = []
        """Responses that the next requests for results or files get; None lets one through."""
        self.windows = []
        self.requests = []
        self.subscribers = {}
        """The measurements of each open socket."""
        self.refused = set()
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
        for subscriber, measurements in list(self.subscribers.items()):
            if result["msm_id"] in measurements:
                await subscriber.send_json(["atlas_result", result])

    async def hang_up(self):
        while self.subscribers:
            await self.subscribers.popitem()[0].close(1012)

    async def _measurement(self, request):
        self.requests.append(request)
        if request.path_params["id"] not in self.measurements:
            return JSONResponse({"error": {"status": 404, "title": "Not Found"}}, 404)
        if self.key and (given := request.headers.get("authorization")) != f"Key {self.key}":
            return JSONResponse({"error": {"status": 403, "detail": f"Not {given}"}}, 403)
        return JSONResponse(self.measurement)

    async def _results(self, request):
        if self.faults and (fault := self.faults.pop(0)):
            return fault
        start, stop = (int(request.query_params[name]) for name in ("start", "stop"))
        self.windows.append((start, stop))
        results = [item for item in self.results if item["msm_id"] == request.path_params["id"]]
        return JSONResponse([item for item in results if start <= item["timestamp"] <= stop])

    async def _probes(self, request):
        """Two a page, whatever was asked, and none for an id of 900 or more."""
        if self.probes_fault:
            return self.probes_fault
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
        measurements = self.subscribers[subscriber] = set()
        with suppress(RuntimeError, WebSocketDisconnect):  # it was hung up
            await self._converse(subscriber, measurements)
        self.subscribers.pop(subscriber, None)

    async def _converse(self, subscriber, measurements):
        async for kind, parameters in subscriber.iter_json():
            number = parameters["msm"]
            assert parameters["streamType"] == "result"
            if kind == "atlas_unsubscribe":
                measurements.discard(number)
                await subscriber.send_json(["atlas_unsubscribed", parameters])
            elif number in self.refused:
                await subscriber.send_json(["atlas_error", {"detail": "too many subscriptions"}])
            else:
                measurements.add(number)
                await subscriber.send_json(["atlas_subscribed", parameters])
                for item in self.backlog if parameters.get("sendBacklog") else ():
                    await subscriber.send_json(["atlas_result", item])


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
