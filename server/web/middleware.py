"""What happens around every request: its id and log line, and the check of where it came from."""

import logging
import re
import secrets
import time
from ipaddress import ip_address
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import ClientDisconnect, HTTPConnection
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from server.errors import ForbiddenError, HopscopeError
from server.services.core import metrics
from server.web.logs import request_id
from server.web.problems import problem
from server.web.requests import state_of

log = logging.getLogger(__name__)

HEALTH_CHECKS = ("/healthz", "/readyz")
_CLIENT_LEFT = 499
_PLAIN_ID = re.compile(r"[\w.-]{1,64}", re.ASCII)


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


class Observed:
    """Names, times and logs each request, and masks whatever it did not expect."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self.app(scope, receive, send)
            return
        offered = HTTPConnection(scope).headers.get("x-request-id", "")
        name = offered if _PLAIN_ID.fullmatch(offered) else secrets.token_hex(6)
        reset, started, status = request_id.set(name), time.perf_counter(), None

        async def send_marked(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                headers = MutableHeaders(scope=message)
                headers["X-Request-ID"] = name
                headers["X-Content-Type-Options"] = "nosniff"
            await send(message)

        try:
            await self.app(scope, receive, send_marked)
        except ClientDisconnect:
            pass
        except Exception:
            if status is not None:
                raise  # the answer is under way: breaking it off is the only signal left
            log.exception("a request failed")
            failure = HopscopeError(f"the server failed; its log has the cause under {name}")
            await problem(scope, failure)(scope, receive, send_marked)
        finally:
            _record(scope, status or _CLIENT_LEFT, time.perf_counter() - started)
            request_id.reset(reset)


def _record(scope: Scope, status: int, seconds: float) -> None:
    # The route, not the path, which is the client's text; and no query string, for its secrets.
    route = scope.get("state", {}).get("route") or getattr(scope.get("route"), "path", "other")
    metrics.REQUEST_SECONDS.labels(route, status).observe(seconds)
    routine = status < 400 and (route in (*HEALTH_CHECKS, "/metrics") or route == "other")
    fields = {"method": scope["method"], "route": route, "status": status, "seconds": seconds}
    log.log(
        logging.DEBUG if routine else logging.INFO,
        "%s %s %d in %.0f ms",
        *(scope["method"], route, status, 1000 * seconds),
        extra={"fields": fields},
    )


class SameSite:
    """Keeps web pages of other sites from using a browser to reach the server.

    Such a page either sends its own `Origin`, or has rebound its name to this address and sends
    that name as `Host`.
    """

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "lifespan" and scope["path"] not in HEALTH_CHECKS:
            try:
                await _check_site(HTTPConnection(scope))
            except HopscopeError as error:
                if scope["type"] == "websocket":
                    await send({"type": "websocket.close", "code": 1008})
                else:
                    await problem(scope, error)(scope, receive, send)
                return
        await self.app(scope, receive, send)


async def _check_site(connection: HTTPConnection) -> None:
    state = state_of(connection)
    settings = state.runtime.settings
    host, origin = connection.headers.get("host", ""), connection.headers.get("origin")
    try:
        name = urlsplit(f"//{host}").hostname or ""
    except ValueError:
        name = ""
    trusted = {entry.lower() for entry in settings.trusted_hosts}
    if not (is_loopback(name) or trusted & {name, "*"}) and (trusted or await state.gate.is_open()):
        raise ForbiddenError("this Host is not accepted; list it in HOPSCOPE_TRUSTED_HOSTS")
    own = origin in (None, f"http://{host}", f"https://{host}")
    if not own and not {origin, "*"} & set(settings.cors_origins):
        raise ForbiddenError("this Origin is not accepted; list it in HOPSCOPE_CORS_ORIGINS")
