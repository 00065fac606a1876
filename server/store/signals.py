"""Wake-ups between servers, by LISTEN and NOTIFY.

A signal carries no data. It only says that a table is worth reading again, so a lost one delays
its watchers and no more.
"""

import asyncio
import logging
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import asyncpg

from server.store.database import USERS_LOCK, Database

log = logging.getLogger(__name__)


class Watch:
    def __init__(self) -> None:
        self.woken = asyncio.Event()

    async def wait(self, timeout: float) -> None:
        """Return when a signal has come since the last call, or after `timeout` seconds."""
        with suppress(TimeoutError):
            async with asyncio.timeout(timeout):
                await self.woken.wait()
        self.woken.clear()


class Signals:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._watches: defaultdict[str, set[Watch]] = defaultdict(set)

    @contextmanager
    def watch(self, *subjects: str) -> Iterator[Watch]:
        """Begin to watch before the first read, so that nothing falls between the two."""
        watch = Watch()
        for subject in subjects:
            self._watches[subject].add(watch)
        try:
            yield watch
        finally:
            for subject in subjects:
                self._watches[subject].discard(watch)

    async def listen(self) -> None:
        """Run until cancelled, connecting again whenever the database comes back."""
        while True:
            try:
                await self._listen_until_lost()
            except (OSError, asyncpg.PostgresError, asyncpg.InterfaceError) as error:
                log.debug("not listening to the database: %s", error)
            await asyncio.sleep(0.5)

    async def _listen_until_lost(self) -> None:
        connection = await self._database.connect()
        try:
            await connection.execute("SELECT pg_advisory_lock_shared($1)", USERS_LOCK)
            lost = asyncio.Event()
            connection.add_termination_listener(lambda _: lost.set())
            await connection.add_listener("hopscope", lambda *note: self._wake(str(note[-1])))
            for subject in list(self._watches):
                self._wake(subject)
            await lost.wait()
        finally:
            connection.terminate()

    def _wake(self, subject: str) -> None:
        for watch in self._watches.get(subject, ()):
            watch.woken.set()
