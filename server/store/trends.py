"""The latest traceroutes of some probes to some targets, for small charts."""

from collections.abc import Sequence
from dataclasses import dataclass

from server.store.database import Transaction


@dataclass(frozen=True)
class Trend:
    probe: str
    target: str
    family: int
    times: list[float]
    rtts: list[float | None]
    """To the last hop that answered."""
    reached: list[bool]


async def latest(tx: Transaction, paths: Sequence[tuple[str, str]], count: int) -> list[Trend]:
    """A path is a probe with a name, or with an address. Each family of a name has its own."""
    rows = await tx.sql.fetch(
        """SELECT probe, wanted.target, family,
                  array_agg(extract(epoch FROM time)::float8 ORDER BY time),
                  array_agg(round(rtt::numeric, 3)::float8 ORDER BY time),
                  array_agg(reached ORDER BY time)
           FROM unnest($1::text[], $2::text[]) WITH ORDINALITY wanted (probe, target, place),
                unnest(ARRAY[4, 6]) family, LATERAL (
               SELECT time, rtt, reached FROM (
                   SELECT id FROM pair
                   WHERE probe_id = probe AND wanted.target IN (pair.target, target_name)
                       AND pair.target <> '' AND (pair.target LIKE '%:%') = (family = 6)
                   ORDER BY last_seen DESC LIMIT $3
               ) addresses, LATERAL (
                   SELECT time, rtt, reached FROM traceroute WHERE pair_id = addresses.id
                   ORDER BY time DESC LIMIT $3
               ) runs ORDER BY time DESC LIMIT $3
           ) latest GROUP BY place, 1, 2, 3 ORDER BY place, family""",
        [probe for probe, _ in paths],
        [target for _, target in paths],
        count,
    )
    return [Trend(*row) for row in rows]
