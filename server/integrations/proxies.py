"""The proxies that the environment names."""

from collections.abc import Iterator
from contextlib import contextmanager

import httpx

from server.errors import SetupError


@contextmanager
def usable_proxies() -> Iterator[None]:
    """Make an httpx client in this block. Its own complaint could repeat a proxy's password."""
    try:
        yield
    except (ValueError, httpx.InvalidURL):
        raise SetupError(
            "ALL_PROXY, HTTPS_PROXY, HTTP_PROXY or NO_PROXY cannot be used; "
            "write a proxy as http://HOST:PORT or socks5://HOST:PORT"
        ) from None
