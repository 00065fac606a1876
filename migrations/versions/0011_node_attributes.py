"""What a graph's file says of each node, beyond its label and place."""

import sqlalchemy as sa
from alembic import op

revision = "0011_node_attributes"
down_revision = "0010_alarms"


def upgrade() -> None:
    op.add_column("graph", sa.Column("attributes", sa.LargeBinary))
