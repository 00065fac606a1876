"""Each pair's baseline and departures in place of surveys, and the signals and effect of events."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import ARRAY

revision = "0016_baselines"
down_revision = "0015_monitoring"

NAME = sa.Text(collation="C")


def _seconds(name: str, *, nullable: bool = False, index: bool = False) -> sa.Column[float]:
    return sa.Column(name, sa.Float, nullable=nullable, index=index)


def upgrade() -> None:
    op.drop_table("event_survey")
    op.create_table(
        "baseline",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("probe_id", NAME, nullable=False),
        sa.Column("target", NAME, nullable=False),
        sa.Column("family", sa.Integer, nullable=False),
        sa.Column("is_named", sa.Boolean, nullable=False),
        sa.Column("memory", sa.LargeBinary),
        _seconds("last_time", nullable=True),
        _seconds("usual_since", nullable=True),
        sa.Column("usual_hops", sa.LargeBinary),
        sa.Column("state", sa.Text),
        _seconds("state_since", nullable=True),
        sa.Column("rtt", sa.Float),
        sa.Column("usual_rtt", sa.Float),
        sa.Column("loss", sa.Float),
        _seconds("period", nullable=True),
        sa.Column("has_answered", sa.Boolean),
        sa.Index("baseline_identity", "probe_id", "target", "family", unique=True),
    )
    # Every import rewrites these rows. With room on each page, that leaves the indexes alone.
    op.execute("ALTER TABLE baseline SET (fillfactor = 50, toast_tuple_target = 8160)")
    op.execute("ALTER TABLE baseline ALTER memory SET STORAGE MAIN")
    op.create_table(
        "baseline_checkpoint",
        sa.Column("baseline_id", sa.Integer, primary_key=True),
        sa.Column("time", sa.Float, primary_key=True),
        sa.Column("memory", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "departure",
        sa.Column("key", NAME, primary_key=True),
        sa.Column("baseline_id", sa.Integer, nullable=False),
        _seconds("since"),
        _seconds("until", index=True),
        _seconds("closed_at"),
        sa.Column("undoes", ARRAY(sa.Text)),
        sa.Column("packed", sa.LargeBinary, nullable=False),
        sa.Index("departure_of_pair", "baseline_id", "closed_at"),
        sa.Index(
            "departure_undoing",
            "undoes",
            postgresql_using="gin",
            postgresql_where=sa.text("undoes IS NOT NULL"),
        ),
    )
    op.create_table(
        "stretch",
        sa.Column("baseline_id", sa.Integer, primary_key=True),
        sa.Column("closed_at", sa.Float, primary_key=True),
        _seconds("since"),
        _seconds("until", index=True),
        sa.Column("hops", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "event_setting",
        sa.Column("name", NAME, primary_key=True),
        sa.Column("value", sa.Float, nullable=False),
    )
    _extend_events()
    # The baselines are learnt in the background, which changes no stored event.
    op.execute(
        """INSERT INTO job (kind, payload)
           SELECT 'infer', jsonb_agg(jsonb_build_object(
               'target', target, 'first', last_seen, 'last', last_seen, 'learn', true,
               'pairs', jsonb_build_array(jsonb_build_array(id, extract(epoch FROM last_seen)))))
           FROM pair HAVING count(*) > 0"""
    )


def _extend_events() -> None:
    op.add_column("event", sa.Column("ended_by", sa.BigInteger))
    op.add_column("event", sa.Column("signals", ARRAY(sa.Text)))
    op.add_column("event", sa.Column("effect", sa.Text))
    op.add_column("event", _seconds("settles_at", nullable=True))
    op.create_index("ix_event_end_at", "event", ["end_at"])
    op.execute(
        """WITH figures AS (
               SELECT id, (effects->>'pairs_lost')::int - (effects->>'pairs_regained')::int AS lost,
                      coalesce((effects->>'rtt_change')::float8, 0) AS slower,
                      greatest(10, 0.2 * least((effects->>'rtt_before')::float8,
                                               (effects->>'rtt_after')::float8)) AS gate
               FROM (SELECT id, details->'effects' AS effects FROM event) stored
           ), signs AS (
               SELECT id, CASE WHEN 4 * abs(lost) >= impact THEN sign(lost) END AS reach,
                      CASE WHEN abs(slower) > gate THEN sign(slower) END AS delay
               FROM figures JOIN event USING (id)
           )
           UPDATE event SET
               signals = array_remove(ARRAY['PATH', CASE WHEN reach <> 0 THEN 'REACHABILITY' END,
                                            CASE WHEN delay <> 0 THEN 'DELAY' END], NULL),
               effect = CASE coalesce(reach, delay) WHEN 1 THEN 'WORSE' WHEN -1 THEN 'BETTER'
                        ELSE 'NEUTRAL' END,
               ended_by = (SELECT id FROM event later
                           WHERE later.ends = event.id AND later.status = 'CURRENT'
                           ORDER BY start_at, id LIMIT 1)
           FROM signs WHERE signs.id = event.id"""
    )
    op.execute(
        """UPDATE event SET details = jsonb_set(details, '{effects}',
               details->'effects' || jsonb_build_object('signals', signals, 'effect', effect))"""
    )
    op.alter_column("event", "signals", nullable=False)
    op.alter_column("event", "effect", nullable=False)
