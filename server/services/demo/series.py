"""An invented table of traffic by application: some fade, some arrive, all have seasons."""

from datetime import UTC, datetime

import numpy as np

from server.records.series import SeriesTable
from server.services.core.runtime import Runtime
from server.store import series

# Name, peak, when it peaks, and for how long; both as shares of the four years.
_APPLICATIONS = (
    ("Video on demand", 90, 0.75, 0.9),
    ("Web", 48, 0.3, 1.2),
    ("Short video", 70, 1.0, 0.3),
    ("File sharing", 42, 0.0, 0.3),
    ("Live sport", 38, 0.52, 0.035),
    ("Video calls", 52, 0.3, 0.11),
    ("Game downloads", 30, 0.62, 0.25),
    ("Cloud backup", 20, 0.8, 0.6),
    ("Software updates", 17, 0.4, 0.8),
    ("Music", 13, 0.5, 1.0),
    ("Cloud gaming", 26, 0.88, 0.1),
    ("VPN", 21, 0.33, 0.2),
    ("Messaging", 9, 0.7, 1.5),
    ("Mail", 7, 0.0, 0.8),
    ("Cameras", 12, 1.0, 0.45),
    ("Newsgroups", 11, 0.05, 0.12),
)


async def load(runtime: Runtime) -> None:
    rng = np.random.default_rng(4)
    weeks = np.arange(209)
    names, *columns = zip(*_APPLICATIONS, strict=True)
    peak, when, spread = (np.array(column)[:, None] for column in columns)
    life = np.exp(-0.5 * ((weeks / weeks[-1] - when) / spread) ** 2)
    season = 1 + 0.1 * np.sin(weeks * 2 * np.pi / 52 + rng.uniform(0, 6, peak.shape))
    noise = np.array(
        [np.convolve(rng.normal(0, 0.008, 221), np.hanning(13), "valid") for _ in names]
    )
    values = (peak * life * season * np.exp(3 * noise)).round(1)
    times = datetime(2022, 1, 3, tzinfo=UTC).timestamp() + weeks * 604_800.0
    table = SeriesTable(list(names), list(names), values, times, timed=True, unit="Gbit/s")
    async with runtime.database.write() as tx:
        await series.save(tx, "traffic", table)
