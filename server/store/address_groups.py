"""The balancers and aliases that the operator has declared."""

from server.records.events import AddressGroup, GroupKind
from server.store import versions
from server.store.database import Transaction

VERSION = "address groups"


async def read_all(tx: Transaction) -> list[AddressGroup]:
    rows = await tx.sql.fetch("SELECT name, kind, addresses FROM address_group ORDER BY name")
    return [AddressGroup(name, GroupKind(kind), tuple(members)) for name, kind, members in rows]


async def put(tx: Transaction, group: AddressGroup) -> None:
    await tx.sql.execute(
        """INSERT INTO address_group VALUES ($1, $2, $3)
           ON CONFLICT (name) DO UPDATE SET kind = $2, addresses = $3""",
        group.name,
        group.kind.value,
        group.addresses,
    )
    await versions.bump(tx, VERSION)


async def delete(tx: Transaction, name: str) -> bool:
    deleted = await tx.sql.fetchval(
        "DELETE FROM address_group WHERE name = $1 RETURNING true", name
    )
    await versions.bump(tx, VERSION)
    return bool(deleted)
