"""Alarms, their receivers and the outbox."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import ARRAY, JSONB

revision = "0010_alarms"
down_revision = "0009_atlas"

TIME = sa.DateTime(timezone=True)


def upgrade() -> None:
    op.create_table(
        "alarm",
        sa.Column("id", sa.BigInteger, primary_key=True),
        sa.Column("source", sa.Text, nullable=False),
        sa.Column("subject", sa.Text, nullable=False),
        sa.Column("target", sa.Text, nullable=False),
        sa.Column("state", sa.Text, nullable=False),
        sa.Column("severity", sa.Text, nullable=False),
        sa.Column("summary", sa.Text, nullable=False),
        sa.Column("impact", sa.BigInteger, nullable=False),
        sa.Column("suspect", sa.Text),
        sa.Column("service_affecting", sa.Boolean, nullable=False),
        sa.Column("targets", ARRAY(sa.Text), nullable=False),
        sa.Column("cause_asns", ARRAY(sa.BigInteger), nullable=False),
        sa.Column("impacted_asns", ARRAY(sa.BigInteger), nullable=False),
        sa.Column("start", TIME, nullable=False),
        sa.Column("end", TIME, nullable=False),
        sa.Column("raised_at", TIME, nullable=False),
        sa.Column("observed_at", TIME, nullable=False),
        sa.Column("changed_at", TIME, nullable=False),
        sa.Column("cleared_at", TIME),
        sa.Column("clear_reason", sa.Text),
        sa.Column("repair_id", sa.Text, index=True),
        sa.Column("acknowledged", sa.Boolean, nullable=False),
        sa.Column("history", JSONB, nullable=False),
        sa.Index("alarm_by_subject", "subject", "id"),
        sa.Index("alarm_open", "observed_at", postgresql_where=sa.text("cleared_at IS NULL")),
    )
    op.create_table(
        "receiver",
        sa.Column("id", sa.BigInteger, primary_key=True),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("url", sa.Text, nullable=False),
        sa.Column("key", sa.LargeBinary, nullable=False),
        sa.Column("enabled", sa.Boolean, nullable=False),
        sa.Column("rules", JSONB, nullable=False),
        sa.Column("event_types", ARRAY(sa.Text), nullable=False),
        sa.Column("repeated_at", TIME),
    )
    op.create_table(
        "delivery",
        sa.Column("id", sa.BigInteger, primary_key=True),
        sa.Column(
            "receiver_id",
            sa.BigInteger,
            sa.ForeignKey("receiver.id", ondelete="CASCADE"),
            nullable=False,
        ),
        sa.Column("alarm_id", sa.BigInteger, sa.ForeignKey("alarm.id")),
        sa.Column("message_id", sa.Text, nullable=False),
        sa.Column("type", sa.Text, nullable=False),
        sa.Column("body", sa.LargeBinary, nullable=False),
        sa.Column("state", sa.Text, nullable=False),
        sa.Column("created_at", TIME, nullable=False),
        sa.Column("due_at", TIME),
        sa.Column("failures", sa.Integer, nullable=False),
        sa.Column("attempts", JSONB, nullable=False),
        sa.Index("delivery_by_alarm", "alarm_id", "receiver_id"),
        sa.Index(
            "delivery_due", "receiver_id", "due_at", postgresql_where=sa.text("due_at IS NOT NULL")
        ),
    )
