"""AS names, exchanges and locations: lists that each import adds to and corrects."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from server.records.addressing import Location, Network
from server.store import versions
from server.store.database import Transaction

_LOCK = "address facts"


@dataclass(frozen=True)
class Facts:
    """A table that is filled by `stage` and `merge`. Rows have its keys, then its values."""

    table: str
    keys: tuple[str, ...]
    values: tuple[str, ...]

    async def begin(self, tx: Transaction) -> None:
        await tx.sql.execute(
            f"CREATE TEMP TABLE new_{self.table} (record bigint, LIKE {self.table}) ON COMMIT DROP"
        )
        if "prefix" in self.keys:  # the driver would make an `ipaddress` object of each
            await tx.sql.execute(f"ALTER TABLE new_{self.table} ALTER prefix TYPE text")

    async def stage(self, tx: Transaction, rows: Iterable[tuple[Any, ...]]) -> None:
        """Each row starts with the number of the record that it came from."""
        columns = ("record", *self.keys, *self.values)
        await tx.sql.copy_records_to_table(f"new_{self.table}", records=rows, columns=columns)

    async def merge(self, tx: Transaction) -> int:
        """The last row of a key fills in what it knows. Gives how many records changed anything."""
        await tx.lock(_LOCK)
        keys, values = ", ".join(self.keys), ", ".join(self.values)
        typed_keys = keys.replace("prefix", "prefix::cidr")
        merged = ", ".join(f"coalesce(excluded.{name}, old.{name})" for name in self.values)
        changes = await tx.sql.fetchval(
            f"""WITH latest AS (
                    SELECT DISTINCT ON ({typed_keys}) record, {typed_keys}, {values}
                    FROM new_{self.table} ORDER BY {typed_keys}, record DESC
                ), changed AS (
                    INSERT INTO {self.table} AS old ({keys}, {values})
                    SELECT {keys}, {values} FROM latest
                    ON CONFLICT ({keys}) DO UPDATE SET ({values}) = ROW({merged})
                    WHERE ROW({merged})
                        IS DISTINCT FROM ROW({", ".join(f"old.{name}" for name in self.values)})
                    RETURNING {keys}
                )
                SELECT count(DISTINCT record) FROM latest JOIN changed USING ({keys})"""
        )
        if changes:
            await versions.bump(tx, "addresses")
        return int(changes)


AS_NAMES = Facts("as_name", ("asn",), ("name",))
EXCHANGE_PREFIXES = Facts("exchange_prefix", ("prefix",), ("name", "lan"))
PEERINGDB_LANS = Facts("peeringdb_lan", ("id",), ("exchange",))
PEERINGDB_EXCHANGES = Facts("peeringdb_exchange", ("id",), ("name",))
LOCATIONS = Facts("location", ("prefix", "own"), Location.__struct_fields__)


async def drop_superseded_locations(tx: Transaction) -> None:
    """A staged geolocation database replaces the last one, in the address families it covers."""
    await tx.lock(_LOCK)
    dropped = await tx.sql.execute(
        """DELETE FROM location old
           WHERE NOT own AND family(prefix) = ANY(ARRAY(
                   SELECT DISTINCT family(prefix::cidr) FROM new_location WHERE NOT own))
             AND NOT EXISTS (
                   SELECT FROM new_location new WHERE new.prefix::cidr = old.prefix
                   AND (new.latitude, new.longitude, new.city, new.country) IS NOT DISTINCT FROM
                       (old.latitude, old.longitude, old.city, old.country))"""
    )
    if dropped != "DELETE 0":
        await versions.bump(tx, "addresses")


async def delete_within(
    tx: Transaction, table: Literal["location", "exchange_prefix"], prefix: str
) -> int:
    await tx.lock(_LOCK)
    status = await tx.sql.execute(f"DELETE FROM {table} WHERE prefix <<= $1::text::cidr", prefix)
    await versions.bump(tx, "addresses")
    return int(status.split()[1])


async def as_names(tx: Transaction, asns: Sequence[int]) -> dict[int, str]:
    rows = await tx.sql.fetch("SELECT asn, name FROM as_name WHERE asn = ANY($1)", asns)
    return {row["asn"]: row["name"] for row in rows}


async def exchanges(tx: Transaction) -> dict[Network, str]:
    # PeeringDB has given each LAN its exchange's id since 2020, so the list of LANs is optional.
    rows = await tx.sql.fetch(
        """SELECT substr(inet_send(prefix), 5), masklen(prefix),
                  coalesce(named.name, known.name, 'PeeringDB exchange ' || coalesce(exchange, lan))
           FROM exchange_prefix known
           LEFT JOIN peeringdb_lan ON peeringdb_lan.id = lan
           LEFT JOIN peeringdb_exchange named ON named.id = coalesce(exchange, lan)"""
    )
    return {(address, length): name for address, length, name in rows}


async def covering_locations(
    tx: Transaction, addresses: Sequence[str]
) -> list[tuple[str, Location]]:
    """Every row that holds an address: the operator's first, and then the longest prefixes."""
    rows = await tx.sql.fetch(
        f"""SELECT address, {", ".join(LOCATIONS.values)} FROM unnest($1::text[]) AS address,
            LATERAL (SELECT * FROM location WHERE prefix >>= address::inet OFFSET 0) covering
            ORDER BY own DESC, masklen(prefix) DESC""",
        addresses,
    )
    return [(address, Location(*facts)) for address, *facts in rows]
