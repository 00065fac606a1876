"""Imported paths and nodes for the column layout."""

import sqlalchemy as sa
from alembic import op

revision = "0013_column_files"
down_revision = "0012_anycast_addresses"


def upgrade() -> None:
    op.create_table(
        "column_file",
        sa.Column("kind", sa.Text(collation="C"), primary_key=True),
        sa.Column("name", sa.Text(collation="C"), primary_key=True),
        sa.Column("imported_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("record_count", sa.Integer, nullable=False),
        sa.Column("records", sa.LargeBinary, nullable=False),
    )
