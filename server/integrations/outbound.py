"""Posts to an operator's receivers, and to no address outside the allow-list.

The name is resolved here and the connection is made to the address that was checked, so a second
answer from DNS cannot lead elsewhere. Redirects and proxies are not used. A URL may hold a secret,
so no message repeats more of it than its host.
"""

import asyncio
import socket
import ssl
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from ipaddress import ip_address, ip_network
from typing import TYPE_CHECKING

from server.addresses import canonical
from server.errors import BadInputError
from server.integrations.headers import USER_AGENT, retry_after
from server.records.alarms import Attempt

if TYPE_CHECKING:
    import httpx  # slow to load, so not before there is a receiver

# These IPv6 ranges carry an IPv4 address inside, which may be a private one.
_TRANSLATED = tuple(map(ip_network, ("2001::/32", "2002::/16")))
# All that IANA gives out. `is_global` is also true of site-local and other reserved ranges.
_GLOBAL_UNICAST = ip_network("2000::/3")
_LONGEST_WAIT = 86_400.0


def parse_url(text: str) -> "httpx.URL":
    import httpx

    with suppress(httpx.InvalidURL, ValueError):
        url = httpx.URL(text)
        if url.scheme in ("http", "https") and url.host and (url.port or 80) in range(1, 65_536):
            return url
    raise BadInputError("not an http or https URL")


def is_allowed(text: str, allow_list: Sequence[str]) -> bool:
    address = ip_address(canonical(text) or text)
    translated = any(address in network for network in _TRANSLATED)
    is_unicast = address in _GLOBAL_UNICAST if address.version == 6 else not address.is_multicast
    public = address.is_global and is_unicast and not translated
    return any(
        public if entry == "public" else address in ip_network(entry) for entry in allow_list
    )


async def allowed_addresses(url: "httpx.URL", allow_list: Sequence[str]) -> list[str]:
    if not allow_list:
        raise BadInputError("HOPSCOPE_RECEIVER_ALLOW_LIST is empty; list the receivers' addresses")
    try:
        found = await asyncio.get_running_loop().getaddrinfo(
            url.raw_host.decode(), None, type=socket.SOCK_STREAM
        )
    except (OSError, UnicodeError):
        raise BadInputError(f"the name {url.host} has no address") from None
    addresses = dict.fromkeys(str(entry[4][0]) for entry in found)
    if allowed := [address for address in addresses if is_allowed(address, allow_list)]:
        return allowed
    raise BadInputError(f"no address of {url.host} is in HOPSCOPE_RECEIVER_ALLOW_LIST")


async def post(
    url: str, body: bytes, headers: Mapping[str, str], *, allow_list: Sequence[str], timeout: float
) -> Attempt:
    """Never raises: whatever goes wrong is in the attempt."""
    import httpx

    began, started = datetime.now(UTC), time.perf_counter()
    status = error = wait = None
    try:
        async with asyncio.timeout(timeout):
            response = await _send(parse_url(url), body, headers, allow_list)
        status = response.status_code
        wait = retry_after(response.headers.get("retry-after", ""), _LONGEST_WAIT)
    except TimeoutError:
        error = f"no answer within {timeout:g} s"
    except (BadInputError, httpx.ConnectError) as fault:
        error = str(fault) or "could not connect"
    except (httpx.HTTPError, httpx.InvalidURL, OSError) as fault:
        error = f"the exchange broke off ({type(fault).__name__})"
    milliseconds = round(1000 * (time.perf_counter() - started), 1)
    return Attempt(began, milliseconds, status, error, wait)


async def _send(
    url: "httpx.URL", body: bytes, headers: Mapping[str, str], allow_list: Sequence[str]
) -> "httpx.Response":
    import httpx

    *others, last = await allowed_addresses(url, allow_list)
    given = {"Host": url.netloc.decode(), **USER_AGENT, **headers}
    headers = {name.lower(): value for name, value in given.items()}
    name = {"sni_hostname": url.raw_host.decode()}  # the certificate must still be the name's

    async def to(address: str, connect: float | None) -> httpx.Response:
        timeout, place = httpx.Timeout(None, connect=connect), url.copy_with(host=address)
        async with (
            httpx.AsyncClient(verify=_trust(), trust_env=False, timeout=timeout) as client,
            client.stream("POST", place, content=body, headers=headers, extensions=name) as answer,
        ):
            return answer  # its body is never read

    for address in others:
        with suppress(httpx.ConnectError, httpx.ConnectTimeout):
            return await to(address, 3)
    return await to(last, None)


@cache
def _trust() -> ssl.SSLContext:
    return ssl.create_default_context()  # the system's authorities, an operator's own among them
