"""Anycast services, their observations and their unusual flows."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import ARRAY, JSONB

revision = "0008_anycast"
down_revision = "0007_graphs"


def upgrade() -> None:
    op.create_table(
        "anycast_service",
        sa.Column("name", sa.Text(collation="C"), primary_key=True),
        sa.Column("site_patterns", ARRAY(sa.Text)),
        sa.Column("usual_pairs", JSONB),
        sa.Column("expiry_seconds", sa.Integer),
        *_required(sa.Integer, "resolution_seconds", "ipv4_prefix", "ipv6_prefix"),
    )
    op.create_table(
        "anycast_server",
        _service(),
        *_required(sa.Integer, "number"),
        *_required(sa.Text, "kind", "name"),
        *_required(sa.BigInteger, "observations"),
        *_required(sa.Float, "queries"),
        sa.PrimaryKeyConstraint("service", "number"),
    )
    op.create_table(
        "anycast_block",
        _service(),
        *_required(sa.BigInteger, "span", "start"),
        *_required(sa.Integer, "shard", "observations"),
        *_required(sa.BigInteger, "earliest", "latest"),
        *_required(sa.LargeBinary, "data"),
        sa.PrimaryKeyConstraint("service", "span", "start", "shard"),
    )
    op.execute("ALTER TABLE anycast_block ALTER data SET STORAGE EXTERNAL")  # already compressed
    op.create_table(
        "anycast_flow",
        sa.Column("id", sa.BigInteger, primary_key=True),
        _service(),
        *_required(sa.DateTime(timezone=True), "time"),
        *_required(sa.Text, "source", "target"),
        *_required(sa.Integer, "migrants", "net", "source_clients"),
        sa.Index("anycast_flow_step", "service", "time"),
    )


def _service():
    owner = sa.ForeignKey("anycast_service.name", ondelete="CASCADE")
    return sa.Column("service", sa.Text(collation="C"), owner, nullable=False)


def _required(kind, *names):
    return [sa.Column(name, kind, nullable=False) for name in names]
