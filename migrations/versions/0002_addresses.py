"""Prefix tables, the operator's own entries, AS names, exchanges and locations."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import ARRAY, CIDR

revision = "0002_addresses"
down_revision = "0001_core"


def upgrade() -> None:
    _origins()
    _exchanges()
    op.create_table(
        "location",
        sa.Column("prefix", CIDR, primary_key=True),
        sa.Column("own", sa.Boolean, primary_key=True),
        sa.Column("latitude", sa.Float),
        sa.Column("longitude", sa.Float),
        sa.Column("city", sa.Text),
        sa.Column("country", sa.Text),
        sa.Column("device", sa.Text),
        sa.Column("site", sa.Text),
        sa.Index("location_holding", "prefix", postgresql_using="spgist"),
    )


def _origins() -> None:
    op.create_table(
        "prefix_table",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("family", sa.Integer, nullable=False),
        sa.Column("valid_from", sa.DateTime(timezone=True), nullable=False),
        sa.Column("prefix_count", sa.Integer, nullable=False),
        sa.Column("digest", sa.LargeBinary, nullable=False),
        sa.Index("prefix_table_date", "family", "valid_from", unique=True),
    )
    op.create_table(
        "prefix",
        sa.Column("table_id", sa.Integer, primary_key=True),
        sa.Column("prefix", CIDR, primary_key=True),
        sa.Column("origins", ARRAY(sa.BigInteger), nullable=False),
    )
    op.create_table(
        "own_prefix",
        sa.Column("prefix", CIDR, primary_key=True),
        sa.Column("origins", ARRAY(sa.BigInteger), nullable=False),
        sa.Column("description", sa.Text),
    )
    op.create_table(
        "as_name",
        sa.Column("asn", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("name", sa.Text, nullable=False),
    )


def _exchanges() -> None:
    op.create_table(
        "exchange_prefix",
        sa.Column("prefix", CIDR, primary_key=True),
        sa.Column("name", sa.Text),
        sa.Column("lan", sa.Integer),
    )
    op.create_table(
        "peeringdb_lan",
        sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("exchange", sa.Integer, nullable=False),
    )
    op.create_table(
        "peeringdb_exchange",
        sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("name", sa.Text, nullable=False),
    )
