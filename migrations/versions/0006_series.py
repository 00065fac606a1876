"""Imported tables of time series."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import ARRAY

revision = "0006_series"
down_revision = "0005_analyses"


def upgrade() -> None:
    op.create_table(
        "series_table",
        sa.Column("name", sa.Text(collation="C"), primary_key=True),
        sa.Column("ids", ARRAY(sa.Text), nullable=False),
        sa.Column("labels", ARRAY(sa.Text), nullable=False),
        sa.Column("cells", sa.LargeBinary, nullable=False),
        sa.Column("positions", sa.LargeBinary, nullable=False),
        sa.Column("timed", sa.Boolean, nullable=False),
        sa.Column("unit", sa.Text),
        sa.Column(
            "imported_at", sa.DateTime(timezone=True), nullable=False, server_default=sa.func.now()
        ),
    )
