"""One real PostgreSQL for all processes of a run, with databases to copy from."""

import secrets
from contextlib import asynccontextmanager

import asyncpg

from server.store.database import Database
from server.store.embedded import embedded_postgres
from server.store.schema import migrate


class Postgres:
    def __init__(self, url):
        self.url = url

    def url_of(self, name):
        return self.url.replace("/postgres?", f"/{name}?")

    @asynccontextmanager
    async def connection(self):
        connection = await asyncpg.connect(self.url)
        try:
            yield connection
        finally:
            await connection.close()

    async def execute(self, *statements):
        async with self.connection() as connection:
            for statement in statements:
                await connection.execute(statement)

    @asynccontextmanager
    async def database(self, template="migrated"):
        """With the template `template0`, it has no tables."""
        name = f"test_{secrets.token_hex(6)}"
        await self.execute(f"CREATE DATABASE {name} TEMPLATE {template}")
        try:
            yield self.url_of(name)
        finally:
            await self.execute(f"DROP DATABASE {name} WITH (FORCE)")

    async def template(self, name, fill):
        """The first process that asks makes it, by `await fill(url)`. The others wait for that."""
        async with self.connection() as held:
            await held.execute("SELECT pg_advisory_lock(hashtext($1))", name)
            if not await held.fetchval("SELECT true FROM pg_database WHERE datname = $1", name):
                await held.execute(f"CREATE DATABASE {name}_draft")
                await fill(self.url_of(f"{name}_draft"))
                await held.execute(f"ALTER DATABASE {name}_draft RENAME TO {name}")
        return name


@asynccontextmanager
async def start_postgres(folder):
    with embedded_postgres(folder) as url:
        postgres = Postgres(url)
        await postgres.execute("ALTER SYSTEM SET fsync = off", "SELECT pg_reload_conf()")
        await postgres.template("migrated", _migrate)
        yield postgres


async def _migrate(url):
    database = Database(url)
    await migrate(database)
    await database.close()
