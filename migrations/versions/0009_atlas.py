"""The Atlas measurements that are kept up to date."""

import sqlalchemy as sa
from alembic import op

revision = "0009_atlas"
down_revision = "0008_anycast"


def upgrade() -> None:
    op.create_table(
        "atlas_follow",
        sa.Column("measurement", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("run", sa.BigInteger, nullable=False),
        sa.Column("state", sa.Text, nullable=False),
        sa.Column("since", sa.DateTime(timezone=True)),
        sa.Column("complete_until", sa.DateTime(timezone=True)),
        sa.Column("stored", sa.BigInteger, nullable=False),
        sa.Column("rejected", sa.BigInteger, nullable=False),
        sa.Column("problem", sa.Text),
    )
