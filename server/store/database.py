"""Connections and transactions."""

import asyncio
import logging
import time
import zlib
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AbstractAsyncContextManager, asynccontextmanager, suppress
from typing import Any, TypeAlias, TypeVar, cast

import asyncpg
import msgspec
from sqlalchemy import exc
from sqlalchemy.ext.asyncio import AsyncConnection, create_async_engine
from sqlmodel.ext.asyncio.session import AsyncSession

from server.errors import BadInputError, BusyError, HopscopeError, SetupError

log = logging.getLogger(__name__)

T = TypeVar("T")
Driver: TypeAlias = "asyncpg.Connection[Any]"

OLDEST_VERSION = 15
USERS_LOCK = zlib.crc32(b"users")
"""Each running server or command has a share of it, on the connection on which it listens."""
_UNAVAILABLE = ("08", "53", "57P")  # SQLSTATE classes: connection, resources, shutdown
_WARNING_SECONDS = 10


class Transaction:
    """One transaction with two handles: SQLModel for rows, asyncpg for bulk and plain SQL.

    Through `sql`, a jsonb value is sent as text (see `to_json`) and comes back decoded.
    """

    def __init__(self, connection: AsyncConnection, sql: Driver) -> None:
        self._connection = connection
        self._session: AsyncSession | None = None
        self.sql = sql

    @property
    def orm(self) -> AsyncSession:
        """Made on first use: a session costs more than most queries."""
        self._session = self._session or AsyncSession(self._connection, expire_on_commit=False)
        return self._session

    async def _flush(self) -> None:
        if self._session:
            await self._session.flush()

    def _let_rows_go(self) -> None:
        if self._session:
            self._session.expunge_all()

    async def lock(self, name: str) -> None:
        """Wait for the lock of this name, across servers, and hold it until the end."""
        await self.sql.execute("SELECT pg_advisory_xact_lock($1)", zlib.crc32(name.encode()))

    async def exclude_other_users(self, seconds: float) -> bool:
        """Keep servers and commands out until the end. False if one stays in for this long."""
        deadline = time.monotonic() + seconds
        while not await self.sql.fetchval("SELECT pg_try_advisory_xact_lock($1)", USERS_LOCK):
            if time.monotonic() > deadline:
                return False
            await asyncio.sleep(0.1)
        return True

    async def notify(self, subject: str) -> None:
        """Wake those who watch `subject` on any server, once this transaction has committed."""
        await self.sql.execute("SELECT pg_notify('hopscope', $1)", subject)


def to_json(value: object) -> str:
    return msgspec.json.encode(value).decode()


class Database:
    def __init__(self, url: str, *, connections: int = 10) -> None:
        self.url = url.replace("postgresql+asyncpg://", "postgresql://", 1)
        self._size = connections
        self._quiet_until = 0.0
        self.engine = create_async_engine(
            "postgresql+asyncpg://",
            async_creator=self.connect,
            pool_size=connections,
            max_overflow=0,
            pool_use_lifo=True,
            isolation_level="AUTOCOMMIT",  # asyncpg begins and ends the transactions
            pool_timeout=20,
            json_serializer=to_json,
            json_deserializer=msgspec.json.decode,
            hide_parameters=True,
        )

    async def connect(self) -> Driver:
        """A connection outside the pool."""
        # JIT compilation costs these short queries more than it saves.
        session = {"application_name": "hopscope", "jit": "off", "timezone": "UTC"}
        return await asyncpg.connect(self.url, timeout=10, server_settings=session)

    async def check(self) -> None:
        """Say plainly why the database cannot be used, without repeating its password."""
        try:
            connection = await self.connect()
        except ValueError:
            raise SetupError(
                "the database URL is malformed; write postgresql://USER:PASSWORD@HOST:PORT/NAME"
            ) from None
        except (OSError, asyncpg.PostgresError, asyncpg.InterfaceError) as error:
            raise SetupError(f"cannot connect to the database: {error}") from None
        version = connection.get_server_version().major
        await connection.close()
        if version < OLDEST_VERSION:
            raise SetupError(f"PostgreSQL {version} is too old; {OLDEST_VERSION} is the oldest")

    def read(self) -> AbstractAsyncContextManager[Transaction]:
        """A transaction that sees one snapshot throughout and cannot write."""
        return self._transaction(isolation="repeatable_read", readonly=True)

    def write(self) -> AbstractAsyncContextManager[Transaction]:
        """A transaction that commits when its block ends without an exception."""
        return self._transaction()

    async def fetch(self, query: str, *arguments: object) -> list[asyncpg.Record]:
        """The rows of one statement that only reads, in one round trip."""
        async with self._connection(lambda sql: sql.fetch(query, *arguments)) as (_, rows):
            return rows

    @asynccontextmanager
    async def _transaction(self, **mode: Any) -> AsyncIterator[Transaction]:
        async def begin(sql: Driver) -> asyncpg.transaction.Transaction:
            await (transaction := sql.transaction(**mode)).start()
            return transaction

        async with self._connection(begin) as (tx, transaction):
            try:
                yield tx
                await tx._flush()
            except BaseException:
                with suppress(Exception):  # then the connection is closed instead
                    await transaction.rollback()
                raise
            finally:
                tx._let_rows_go()
            await transaction.commit()

    @asynccontextmanager
    async def _connection(
        self, first: Callable[[Driver], Awaitable[T]]
    ) -> AsyncIterator[tuple[Transaction, T]]:
        """A connection with the result of its first statement, which also shows that it is alive.

        After a restart of the database, every connection of the pool may be dead.
        """
        try:
            for spare in reversed(range(self._size + 1)):
                lost, begun = True, False
                async with self.engine.connect() as connection:
                    sql = cast(Driver, (await connection.get_raw_connection()).driver_connection)
                    try:
                        result, begun = await first(sql), True
                        yield Transaction(connection, sql), result
                        return
                    except Exception as error:
                        lost = sql.is_closed() or _state(error).startswith(_UNAVAILABLE)
                        if begun or not (lost and spare):
                            raise
                    finally:
                        if not begun or sql.is_closed() or sql.is_in_transaction():
                            await connection.invalidate()
        except HopscopeError:
            raise
        except Exception as error:
            if expected := _explain(error):
                raise expected from error
            if lost:
                self._warn(getattr(error, "orig", None) or error)
                raise BusyError("the database is unavailable; try again shortly") from error
            raise

    def _warn(self, cause: Exception) -> None:
        """Every request fails alike during an outage, so one line in a while is enough."""
        if (now := time.monotonic()) > self._quiet_until:
            self._quiet_until = now + _WARNING_SECONDS
            log.warning("the database is unavailable: %s", cause)

    async def close(self) -> None:
        await self.engine.dispose()


def _state(error: Exception) -> str:
    return getattr(getattr(error, "orig", error), "sqlstate", None) or ""


def _explain(error: Exception) -> HopscopeError | None:
    """Turn the failures that are no defect of ours into errors that say what to do."""
    if isinstance(error, exc.TimeoutError):
        return BusyError("every database connection is in use; try again shortly")
    match _state(error):
        case "53100":
            return BusyError("the database's disk is full; nothing was stored. Free some space")
        case "25006":
            return BusyError("the database is read-only, as a standby is; nothing was stored")
        case "40001" | "40P01":
            return BusyError("the request collided with another and changed nothing; try again")
        case "22021" | "22P05":
            return BadInputError("text may not hold a NUL character; remove it")
    return None
