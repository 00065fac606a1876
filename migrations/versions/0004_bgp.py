"""Announced AS paths."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0004_bgp"
down_revision = "0003_events"


def upgrade() -> None:
    op.create_table(
        "bgp_path",
        sa.Column("digest", sa.LargeBinary, primary_key=True),
        sa.Column("prefix", sa.Text(collation="C"), nullable=False),
        sa.Column("peer", sa.Text(collation="C"), nullable=False),
        sa.Column("time", sa.Float, nullable=False),
        sa.Column("path", postgresql.ARRAY(sa.BigInteger), nullable=False),
    )
    op.create_index("bgp_path_by_prefix", "bgp_path", ["prefix"])
