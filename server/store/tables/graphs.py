"""An imported graph is only ever read whole, so it is one row of packed columns."""

from datetime import datetime

from sqlmodel import Field, SQLModel

from server.store.tables.columns import BYTES, NAME, TEXTS, TIME


class GraphRow(SQLModel, table=True):
    __tablename__ = "graph"

    name: str = Field(primary_key=True, sa_type=NAME)
    fingerprint: bytes = Field(sa_type=BYTES)
    imported_at: datetime = Field(sa_type=TIME)
    node_count: int
    edge_count: int
    placed_count: int
    self_loops: int
    repeated_edges: int
    ids: list[str] = Field(sa_type=TEXTS)
    labels: list[str | None] = Field(sa_type=TEXTS)
    edges: bytes = Field(sa_type=BYTES)
    """Two little-endian int32 an edge."""
    positions: bytes = Field(sa_type=BYTES)
    """Five little-endian float64 a node: x, y, latitude, longitude and uncertainty."""
    attributes: bytes | None = Field(default=None, sa_type=BYTES)
    """A JSON list with an object for each node. Null when no node has any."""
