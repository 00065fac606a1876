"""Queries on access tokens."""

from sqlmodel import col, select

from server.store.database import Transaction
from server.store.tables.coordination import TokenRow

SIGNAL = "tokens"


async def add(tx: Transaction, token: TokenRow) -> None:
    tx.orm.add(token)
    await tx.notify(SIGNAL)


async def all_tokens(tx: Transaction) -> list[TokenRow]:
    """Revoked ones too: revoking the last token must not open the server to everyone."""
    return list(await tx.orm.exec(select(TokenRow).order_by(col(TokenRow.created_at))))


async def revoke(tx: Transaction, token: str) -> bool:
    found = await tx.sql.fetchval(
        "UPDATE token SET revoked_at = coalesce(revoked_at, now()) WHERE id = $1 RETURNING true",
        token,
    )
    await tx.notify(SIGNAL)
    return bool(found)
