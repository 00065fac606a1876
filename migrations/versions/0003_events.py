"""Stored events, the surveys from which they are inferred, and declared address groups."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0003_events"
down_revision = "0002_addresses"

NAME = sa.Text(collation="C")
TEXTS = postgresql.ARRAY(sa.Text)
TIME = sa.DateTime(timezone=True)


def upgrade() -> None:
    op.create_table(
        "event",
        sa.Column("id", sa.BigInteger, primary_key=True),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("revision", sa.Integer, nullable=False),
        sa.Column("merged_into", sa.BigInteger),
        sa.Column("ends", sa.BigInteger, index=True),
        sa.Column("start_at", TIME, nullable=False),
        sa.Column("end_at", TIME, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("severity", sa.Text, nullable=False),
        sa.Column("impact", sa.Integer, nullable=False),
        sa.Column("probes", TEXTS, nullable=False),
        sa.Column("targets", TEXTS, nullable=False),
        sa.Column("pairs", TEXTS, nullable=False),
        sa.Column("causes", TEXTS, nullable=False),
        sa.Column("signature", TEXTS, nullable=False),
        sa.Column("details", postgresql.JSONB, nullable=False),
        sa.Column("transitions", sa.LargeBinary, nullable=False),
        sa.Column("raised_at", TIME, nullable=False, server_default=sa.func.now()),
        sa.Column("updated_at", TIME, nullable=False, server_default=sa.func.now()),
        sa.Index("event_order", "start_at", "id"),
        sa.Index("event_by_signature", "signature", postgresql_using="gin"),
    )
    op.create_table(
        "event_survey",
        sa.Column("hours", sa.Integer, primary_key=True),
        sa.Column("block", sa.Integer, primary_key=True),
        sa.Column("target", NAME, primary_key=True),
        sa.Column("fingerprint", sa.Text, nullable=False),
        sa.Column("packed", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "address_group",
        sa.Column("name", NAME, primary_key=True),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("addresses", TEXTS, nullable=False),
    )
