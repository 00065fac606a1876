import asyncio

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory

from server.errors import SetupError
from server.store.database import Database
from server.store.partitions import PARTITION
from server.store.schema import migrate, migrations_folder, revisions
from server.store.tables import metadata


def differences(connection):
    options = {"include_name": lambda name, kind, _: kind != "table" or not PARTITION.match(name)}
    return compare_metadata(MigrationContext.configure(connection, opts=options), metadata())


async def test_tables_and_migrations_agree(api):
    async with api.runtime.database.read() as tx:
        assert await (await tx.orm.connection()).run_sync(differences) == []


def test_migrations_form_one_chain_in_the_order_of_their_names():
    scripts = reversed(list(ScriptDirectory(migrations_folder()).walk_revisions()))
    links = list(zip([None, *revisions()], revisions(), strict=False))
    assert [(script.down_revision, script.revision) for script in scripts] == links


async def test_servers_that_start_together_migrate_once(postgres):
    async with postgres.database("template0") as url:
        database = Database(url)
        await asyncio.gather(*(migrate(database) for _ in range(3)))
        async with database.read() as tx:
            assert await (await tx.orm.connection()).run_sync(differences) == []
        await database.close()


async def test_a_newer_schema_is_refused(api):
    async with api.runtime.database.write() as tx:
        await tx.sql.execute("UPDATE alembic_version SET version_num = '9999_from_the_future'")
    with pytest.raises(SetupError, match=r"newer Hopscope.*from_the_future"):
        await migrate(api.runtime.database)
