"""One real PostgreSQL for the whole run, with a migrated database to copy from."""

import itertools
from contextlib import asynccontextmanager

import asyncpg

from server.store.database import Database
from server.store.embedded import embedded_postgres
from server.store.schema import migrate


class Postgres:
    def __init__(self, url):
        self.url = url
        self.numbers = itertools.count()

    def url_of(self, name):
        return self.url.replace("/postgres?", f"/{name}?")

    async def execute(self, *statements):
        connection = await asyncpg.connect(self.url)
        try:
            for statement in statements:
                await connection.execute(statement)
        finally:
            await connection.close()

    @asynccontextmanager
    async def database(self, template="migrated"):
        """With the template `template0`, it has no tables."""
        name = f"test_{next(self.numbers)}"
        await self.execute(f"CREATE DATABASE {name} TEMPLATE {template}")
        try:
            yield self.url_of(name)
        finally:
            await self.execute(f"DROP DATABASE {name} WITH (FORCE)")


@asynccontextmanager
async def start_postgres(folder):
    with embedded_postgres(folder) as url:
        postgres = Postgres(url)
        await postgres.execute(
            "ALTER SYSTEM SET fsync = off", "SELECT pg_reload_conf()", "CREATE DATABASE migrated"
        )
        template = Database(postgres.url_of("migrated"))
        await migrate(template)
        await template.close()
        yield postgres
