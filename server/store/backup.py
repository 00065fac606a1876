"""Copies a whole database to a file and back, between any supported PostgreSQL versions.

A backup is a zip archive: `manifest.json`, and each table in COPY's text form. It holds no SQL.
Restoring runs the migrations up to the backup's schema, loads the rows, and runs the rest.
"""

import zipfile
from collections.abc import AsyncIterator
from datetime import datetime
from typing import IO

import msgspec

from server import __version__
from server.errors import BadInputError, SetupError
from server.store import schema
from server.store.database import Transaction
from server.store.partitions import ensure_months, stored_months
from server.store.tables import metadata

_FORMER_TABLES = ("event_survey",)
"""Those of earlier schemas that a migration has dropped."""
_MANIFEST = "manifest.json"
_LEAVING_SECONDS = 1
"""For the connections of a server that has just stopped to be noticed as closed."""


class Manifest(msgspec.Struct):
    hopscope: str
    revision: str
    tables: dict[str, list[str]]
    """Each table's columns. A table comes after those to which it refers."""
    rows: dict[str, int]
    sequences: dict[str, int]
    months: list[datetime]


async def write_backup(tx: Transaction, file: IO[bytes]) -> Manifest:
    """`tx` must see one snapshot. The database may be of an older schema, and is not changed."""
    tables, revision = await _tables(tx), await schema.current_revision(tx)
    if not tables or revision is None:
        raise SetupError("this database holds nothing of Hopscope's; check where it points")
    # Retention must not drop a partition from under the snapshot.
    await tx.sql.execute("LOCK traceroute IN ACCESS SHARE MODE; SET LOCAL extra_float_digits = 3")
    schema.check_known(revision, "the database")
    sequences = await tx.sql.fetch(
        """SELECT sequencename, last_value FROM pg_sequences JOIN pg_depend
               ON objid = to_regclass(quote_ident(sequencename)) AND classid = 'pg_class'::regclass
           WHERE last_value IS NOT NULL AND schemaname = current_schema()
               AND refobjid IN (SELECT to_regclass(quote_ident(t)) FROM unnest($1::text[]) t)""",
        list(tables),
    )
    months = sorted(await stored_months(tx))
    manifest = Manifest(
        __version__, revision, tables, {}, {row[0]: row[1] for row in sequences}, months
    )
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for table, columns in tables.items():
            listed = ", ".join(f'"{column}"' for column in columns)
            with archive.open(f"{table}.tsv", "w", force_zip64=True) as member:
                query = f'SELECT {listed} FROM "{table}"'
                status = await tx.sql.copy_from_query(query, output=member)  # type: ignore[arg-type]
            manifest.rows[table] = int(status.split()[-1])
        archive.writestr(_MANIFEST, msgspec.json.format(msgspec.json.encode(manifest)))
    return manifest


async def read_backup(tx: Transaction, archive: zipfile.ZipFile, *, replace: bool) -> Manifest:
    manifest = msgspec.json.decode(archive.read(_MANIFEST), type=Manifest)
    schema.check_known(manifest.revision, "the backup")
    await tx.lock("migrations")
    if not await tx.exclude_other_users(_LEAVING_SECONDS):
        raise SetupError(
            "a server or another command is using this database; nothing was changed. "
            "Stop it, then restore"
        )
    await _clear(tx, replace=replace)
    await schema.upgrade(tx, manifest.revision)
    if (await _tables(tx)).keys() != manifest.tables.keys():
        raise BadInputError("the backup's tables are not those of its schema; nothing was changed")
    await ensure_months(tx, manifest.months)
    for table, columns in manifest.tables.items():
        with archive.open(f"{table}.tsv") as member:
            await tx.sql.copy_to_table(table, source=_blocks(member), columns=columns)
        await tx.sql.execute(f'ANALYZE "{table}"')
    for sequence, value in manifest.sequences.items():
        await tx.sql.execute("SELECT setval(to_regclass($1), $2)", sequence, value)
    await schema.upgrade(tx)
    return manifest


async def _blocks(member: IO[bytes]) -> AsyncIterator[bytes]:
    while block := member.read(1 << 20):
        yield block


async def _tables(tx: Transaction) -> dict[str, list[str]]:
    """Hopscope's tables as this database has them. Others may share its schema."""
    rows = await tx.sql.fetch(
        """SELECT table_name::text, array_agg(column_name::text ORDER BY ordinal_position)
           FROM information_schema.columns
           WHERE table_schema = current_schema() AND is_generated = 'NEVER' GROUP BY 1"""
    )
    found = {row[0]: row[1] for row in rows}
    names = (*(table.name for table in metadata().sorted_tables), *_FORMER_TABLES)
    return {name: found[name] for name in names if name in found}


async def _clear(tx: Transaction, *, replace: bool) -> None:
    tables = await _tables(tx)
    for table in () if replace else tables:
        if await tx.sql.fetchval(f'SELECT EXISTS (SELECT FROM "{table}")'):
            raise SetupError(
                f"the database is not empty (the table {table} has rows); nothing was changed. "
                "Restore into another, or pass --replace to discard what it holds"
            )
    listed = ", ".join(f'"{table}"' for table in [*tables, "alembic_version"])
    await tx.sql.execute(f"DROP TABLE IF EXISTS {listed}")
