"""Probes, traceroutes, and the tables by which servers coordinate."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0001_core"
down_revision = None

NAME = sa.Text(collation="C")
TIME = sa.DateTime(timezone=True)


def upgrade() -> None:
    _measurements()
    _coordination()


def _measurements() -> None:
    op.create_table(
        "probe",
        sa.Column("id", NAME, primary_key=True),
        sa.Column("asn", sa.BigInteger),
        sa.Column("asn_v6", sa.BigInteger),
        sa.Column("address", sa.Text),
        sa.Column("address_v6", sa.Text),
        sa.Column("country", sa.Text),
        sa.Column("latitude", sa.Float),
        sa.Column("longitude", sa.Float),
        sa.Column("description", sa.Text),
        sa.Column("seen_address", sa.Text),
        sa.Column("seen_at", TIME),
    )
    op.create_table(
        "pair",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("probe_id", NAME, sa.ForeignKey("probe.id", ondelete="CASCADE"), nullable=False),
        sa.Column("target", NAME, nullable=False, index=True),
        sa.Column("target_name", NAME, nullable=False, index=True),
        sa.Column("traceroutes", sa.BigInteger, nullable=False),
        sa.Column("first_seen", TIME, nullable=False),
        sa.Column("last_seen", TIME, nullable=False),
        sa.Index("pair_identity", "probe_id", "target", "target_name", unique=True),
    )
    op.create_table(
        "path",
        sa.Column("id", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("hops", sa.Text, nullable=False),
    )
    op.execute("CREATE SEQUENCE traceroute_serial")
    op.create_table(
        "traceroute",
        sa.Column("time", TIME, nullable=False),
        sa.Column(
            "serial",
            sa.BigInteger,
            nullable=False,
            server_default=sa.text("nextval('traceroute_serial')"),
        ),
        sa.Column("path_id", sa.BigInteger, nullable=False),
        sa.Column("rivals_id", sa.BigInteger),
        sa.Column("measurement", sa.BigInteger, nullable=False),
        sa.Column("pair_id", sa.Integer, nullable=False),
        sa.Column("flow", sa.Integer),
        sa.Column("rtt", sa.REAL),
        sa.Column("reached", sa.Boolean, nullable=False),
        sa.Column("rtts", sa.LargeBinary, nullable=False),
        sa.Column("replies", sa.LargeBinary, nullable=False),
        sa.PrimaryKeyConstraint("pair_id", "time", "path_id", "measurement"),
        sa.Index("traceroute_order", "time", "serial"),
        postgresql_partition_by="RANGE (time)",
    )
    op.execute("ALTER SEQUENCE traceroute_serial OWNED BY traceroute.serial")


def _coordination() -> None:
    op.create_table(
        "version",
        sa.Column("subject", NAME, primary_key=True),
        sa.Column("number", sa.BigInteger, nullable=False),
    )
    op.create_table(
        "job",
        sa.Column("id", sa.BigInteger, primary_key=True),
        sa.Column("kind", NAME, nullable=False),
        sa.Column("payload", postgresql.JSONB, nullable=False),
        sa.Column("attempts", sa.Integer, nullable=False, server_default="0"),
        sa.Column("created_at", TIME, nullable=False, server_default=sa.func.now()),
        sa.Column("run_after", TIME, nullable=False, server_default=sa.func.now()),
    )
    op.create_table(
        "feed",
        sa.Column("id", sa.BigInteger, primary_key=True),
        sa.Column("topic", NAME, nullable=False),
        sa.Column("kind", NAME, nullable=False),
        sa.Column("subject", NAME, nullable=False),
        sa.Column("payload", postgresql.JSONB, nullable=False),
        sa.Column("created_at", TIME, nullable=False, server_default=sa.func.now()),
        sa.Index("feed_by_topic", "topic", "id"),
    )
    op.create_table(
        "token",
        sa.Column("id", NAME, primary_key=True),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("digest", sa.LargeBinary, nullable=False, unique=True),
        sa.Column("scopes", postgresql.ARRAY(sa.Text), nullable=False),
        sa.Column("created_at", TIME, nullable=False, server_default=sa.func.now()),
        sa.Column("revoked_at", TIME),
    )
