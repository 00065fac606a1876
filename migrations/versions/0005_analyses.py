"""Saved analyses of events."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import JSONB

revision = "0005_analyses"
down_revision = "0004_bgp"

TIME = sa.DateTime(timezone=True)


def upgrade() -> None:
    op.create_table(
        "analysis",
        sa.Column("id", sa.Text(collation="C"), primary_key=True),
        sa.Column("created_at", TIME, nullable=False, server_default=sa.func.now()),
        sa.Column("updated_at", TIME, nullable=False, server_default=sa.func.now()),
        sa.Column("content", JSONB, nullable=False),
    )
