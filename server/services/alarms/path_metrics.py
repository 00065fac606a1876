"""The health of each path as series for Prometheus."""

from prometheus_client import Gauge

from server.records.events import PathState
from server.store import path_health
from server.store.database import Transaction

_LABELS = ["probe", "target", "family"]
_UP = Gauge("hopscope_path_up", "0 while the path is down, else 1.", _LABELS)
_RTT = Gauge("hopscope_path_rtt_seconds", "The path's latest round-trip time.", _LABELS)
_LOSS = Gauge("hopscope_path_loss_ratio", "The share of packets that it now loses.", _LABELS)
_LAST_SEEN = Gauge(
    "hopscope_path_last_seen_seconds", "The Unix time of its newest traceroute.", _LABELS
)
_OMITTED = Gauge("hopscope_paths_omitted", "Paths beyond HOPSCOPE_MAX_METRIC_PATHS.")


async def measure_paths(tx: Transaction, most: int) -> None:
    """The same paths are chosen at each scrape, so series stay whole. Silent ones come last."""
    heard = path_health.Choice([state for state in PathState if state is not PathState.SILENT])
    paths = await path_health.select(tx, most, heard)
    paths += await path_health.select(tx, most - len(paths), path_health.Choice([PathState.SILENT]))
    total = len(paths) if len(paths) < most else await path_health.count(tx, path_health.Choice())
    _OMITTED.set(total - len(paths))
    for gauge in (_UP, _RTT, _LOSS, _LAST_SEEN):
        gauge.clear()
    for path in paths:
        labels = path.probe_id, path.target, path.family
        _LAST_SEEN.labels(*labels).set(path.last_seen.timestamp())
        if path.state is not PathState.SILENT:
            _UP.labels(*labels).set(path.state is not PathState.DOWN)
            if path.loss is not None:
                _LOSS.labels(*labels).set(path.loss)
            # While it is down, the RTT is that of some router on the way.
            if path.rtt is not None and path.state is not PathState.DOWN:
                _RTT.labels(*labels).set(path.rtt / 1000)
