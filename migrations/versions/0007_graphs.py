"""Imported graphs."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0007_graphs"
down_revision = "0006_series"


def upgrade() -> None:
    op.create_table(
        "graph",
        sa.Column("name", sa.Text(collation="C"), primary_key=True),
        sa.Column("fingerprint", sa.LargeBinary, nullable=False),
        sa.Column("imported_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("node_count", sa.Integer, nullable=False),
        sa.Column("edge_count", sa.Integer, nullable=False),
        sa.Column("placed_count", sa.Integer, nullable=False),
        sa.Column("self_loops", sa.Integer, nullable=False),
        sa.Column("repeated_edges", sa.Integer, nullable=False),
        sa.Column("ids", postgresql.ARRAY(sa.Text), nullable=False),
        sa.Column("labels", postgresql.ARRAY(sa.Text), nullable=False),
        sa.Column("edges", sa.LargeBinary, nullable=False),
        sa.Column("positions", sa.LargeBinary, nullable=False),
    )
