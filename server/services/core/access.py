"""Who may do what: tokens, their scopes, and the rate of their requests."""

import asyncio
import hashlib
import math
import secrets
import time
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

from server.errors import (
    BadInputError,
    BusyError,
    ForbiddenError,
    NotFoundError,
    RateLimitError,
    UnauthenticatedError,
)
from server.services.core.runtime import Runtime
from server.store import tokens
from server.store.tables.coordination import TokenRow

_TRUST_SECONDS = 2  # how long a revocation can go unseen when its signal is lost
_REREAD_SECONDS = 0.05  # the least time between two reads of the tokens
_MAX_BUCKETS = 10_000


class Scope(StrEnum):
    READ = "read"
    IMPORT = "import"
    ALARMS = "alarms"
    ADMIN = "admin"


@dataclass(frozen=True)
class Caller:
    scopes: frozenset[Scope] = frozenset()
    token: str | None = None
    """The id of its token."""
    name: str = "anonymous"

    def may(self, scope: Scope) -> bool:
        return scope in self.scopes or Scope.ADMIN in self.scopes

    def require(self, scope: Scope) -> None:
        if self.may(scope):
            return
        if self.token is None:
            raise UnauthenticatedError("this needs a token: send `Authorization: Bearer TOKEN`")
        raise ForbiddenError(f"this needs a token with the scope `{scope}`")


class Gate:
    """Tells who is calling. It keeps the tokens in memory and follows their changes."""

    def __init__(self, runtime: Runtime) -> None:
        self._runtime = runtime
        self._tokens: dict[bytes, TokenRow] = {}
        self._read_at = -math.inf
        self._ever_read = False
        self._reading = asyncio.Lock()
        self._buckets: dict[str, tuple[float, float]] = {}

    async def follow(self) -> None:
        with self._runtime.signals.watch(tokens.SIGNAL) as watch:
            while True:
                await watch.wait(3600)
                self._read_at = -math.inf

    async def is_open(self) -> bool:
        """Whether no token was ever made, so that anyone who can connect may do anything."""
        if not self._tokens:
            await self._refresh()
        return not self._tokens

    async def identify(self, authorization: str | None) -> Caller:
        await self._refresh()
        scheme, _, secret = (authorization or "").strip().partition(" ")
        digest = _digest(secret.strip())
        if authorization and digest not in self._tokens:
            # It may have been made a moment ago. Wrong ones all share a read after the pause.
            await asyncio.sleep(_REREAD_SECONDS)
            await self._refresh(_REREAD_SECONDS)
        if not self._tokens:
            return Caller(frozenset(Scope))
        if not authorization:
            return Caller(frozenset([Scope.READ] if self._runtime.settings.anonymous_read else []))
        row = self._tokens.get(digest)
        if scheme.lower() != "bearer" or row is None or row.revoked_at is not None:
            raise UnauthenticatedError("the token is not valid")
        return Caller(frozenset(map(Scope, row.scopes)), row.id, row.name)

    async def until_changed(self, authorization: str | None, caller: Caller) -> None:
        """Return once the credentials no longer give `caller`, so that its stream can be ended."""
        with self._runtime.signals.watch(tokens.SIGNAL) as watch:
            while True:
                await watch.wait(_TRUST_SECONDS)
                try:
                    await self._refresh(_REREAD_SECONDS)
                    if await self.identify(authorization) != caller:
                        return
                except UnauthenticatedError:
                    return

    def admit(self, caller: Caller, address: str) -> None:
        """Count a request against a bucket that holds a minute's allowance and refills evenly."""
        allowance = self._runtime.settings.max_requests_per_minute
        if not allowance or not self._tokens:
            return
        key, now = caller.token or address, time.monotonic()
        left, then = self._buckets.pop(key, (allowance, now))
        left = min(allowance, left + (now - then) * allowance / 60)
        self._buckets[key] = (left - 1 if left >= 1 else left), now
        if len(self._buckets) > _MAX_BUCKETS:
            del self._buckets[next(iter(self._buckets))]
        if left < 1:
            raise RateLimitError(
                f"more than {allowance:,} requests a minute (HOPSCOPE_MAX_REQUESTS_PER_MINUTE); "
                "slow down"
            )

    async def _refresh(self, older_than: float = _TRUST_SECONDS) -> None:
        fresh_from = time.monotonic() - older_than
        if self._read_at >= fresh_from:
            return
        async with self._reading:
            if self._read_at >= fresh_from:
                return
            now = time.monotonic()
            try:
                rows = await list_tokens(self._runtime)
            except BusyError:
                if self._ever_read:  # the last known tokens still open /metrics in an outage
                    self._read_at = time.monotonic()
                    return
                raise
            self._ever_read = True
            self._tokens, self._read_at = {row.digest: row for row in rows}, now


def _digest(secret: str) -> bytes:
    # A secret is 256 random bits, so a slow password hash would add nothing.
    return hashlib.sha256(secret.encode(errors="replace")).digest()


async def create_token(runtime: Runtime, name: str, scopes: Sequence[Scope]) -> tuple[str, str]:
    """The new token's id and its secret, which is not kept."""
    if not name.strip() or not name.isprintable():
        raise BadInputError("name: say in printable text who will use the token")
    secret, token = f"hs_{secrets.token_urlsafe(32)}", secrets.token_hex(4)
    row = TokenRow(id=token, name=name, digest=_digest(secret), scopes=sorted(set(scopes)))
    async with runtime.database.write() as tx:
        await tokens.add(tx, row)
    return token, secret


async def list_tokens(runtime: Runtime) -> list[TokenRow]:
    async with runtime.database.read() as tx:
        return await tokens.all_tokens(tx)


async def revoke_token(runtime: Runtime, token: str) -> None:
    async with runtime.database.write() as tx:
        if not await tokens.revoke(tx, token):
            raise NotFoundError("id: there is no such token; `hopscope token list` shows the ids")
