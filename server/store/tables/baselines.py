"""What event detection has learnt of each pair. Times are Unix seconds, as the engine has them."""

from sqlalchemy import Index, text
from sqlmodel import Field, SQLModel

from server.store.tables.columns import BYTES, NAME, TEXT, TEXTS


class BaselineRow(SQLModel, table=True):
    """A probe and the name or address that it measures. All else is null until it has had a run."""

    __tablename__ = "baseline"
    __table_args__ = (Index("baseline_identity", "probe_id", "target", "family", unique=True),)

    id: int | None = Field(default=None, primary_key=True)
    probe_id: str = Field(sa_type=NAME)
    target: str = Field(sa_type=NAME)
    family: int
    is_named: bool
    memory: bytes | None = Field(sa_type=BYTES)
    last_time: float | None
    # The stretch that is still going on.
    usual_since: float | None
    usual_hops: bytes | None = Field(sa_type=BYTES)
    # Its health.
    state: str | None = Field(sa_type=TEXT)
    state_since: float | None
    rtt: float | None
    usual_rtt: float | None
    loss: float | None
    period: float | None
    has_answered: bool | None


class CheckpointRow(SQLModel, table=True):
    __tablename__ = "baseline_checkpoint"

    baseline_id: int = Field(primary_key=True)
    time: float = Field(primary_key=True)
    memory: bytes = Field(sa_type=BYTES)


class DepartureRow(SQLModel, table=True):
    __tablename__ = "departure"
    __table_args__ = (
        Index("departure_of_pair", "baseline_id", "closed_at"),
        Index(
            "departure_undoing",
            "undoes",
            postgresql_using="gin",
            postgresql_where=text("undoes IS NOT NULL"),
        ),
    )

    key: str = Field(primary_key=True, sa_type=NAME)
    baseline_id: int
    since: float
    until: float = Field(index=True)
    # Infinite while it is open.
    closed_at: float
    # The departures that it takes back or repeats.
    undoes: list[str] | None = Field(sa_type=TEXTS)
    packed: bytes = Field(sa_type=BYTES)


class StretchRow(SQLModel, table=True):
    __tablename__ = "stretch"

    baseline_id: int = Field(primary_key=True)
    closed_at: float = Field(primary_key=True)
    since: float
    until: float = Field(index=True)
    hops: bytes = Field(sa_type=BYTES)
