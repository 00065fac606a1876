"""What alarms say and whom they concern, mutes, receivers' headers, and events that wait."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import ARRAY, JSONB

revision = "0015_monitoring"
down_revision = "0014_late_work"

TIME = sa.DateTime(timezone=True)


def upgrade() -> None:
    for table, name, kind, empty in (
        ("alarm", "target_names", ARRAY(sa.Text), "{}"),
        ("alarm", "probes", ARRAY(sa.Text), "{}"),
        ("alarm", "signals", ARRAY(sa.Text), "{}"),
        ("alarm", "details", JSONB, "{}"),
        ("alarm", "muted", sa.Boolean, "false"),
        ("receiver", "headers", JSONB, "{}"),
    ):
        op.add_column(table, sa.Column(name, kind, nullable=False, server_default=empty))
        op.alter_column(table, name, server_default=None)
    op.execute(
        """UPDATE alarm SET details = '{"harmless": true}'
           WHERE source = 'ANYCAST' OR severity IN ('WARNING', 'MINOR') AND NOT service_affecting"""
    )
    op.create_table(
        "mute",
        sa.Column("id", sa.BigInteger, primary_key=True),
        sa.Column("rule", JSONB, nullable=False),
        sa.Column("since", TIME, nullable=False),
        sa.Column("until", TIME, nullable=False),
        sa.Column("comment", sa.Text),
        sa.Column("user", sa.Text),
    )
    op.create_table(
        "held_event",
        sa.Column("event_id", sa.Text, primary_key=True),
        sa.Column("due_at", TIME, nullable=False),
        sa.Column("complete_at", TIME, nullable=False),
    )
