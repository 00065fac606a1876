"""The addresses of an anycast service, which tie its flows to traceroutes."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0012_anycast_addresses"
down_revision = "0011_node_attributes"


def upgrade() -> None:
    op.add_column("anycast_service", sa.Column("addresses", postgresql.ARRAY(sa.Text)))
