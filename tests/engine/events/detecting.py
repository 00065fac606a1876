"""Runs the refined method on traceroute records, as the server does on stored ones."""

import numpy as np

from server.engine.events.refined.runs import Declared, key_of
from server.formats.text.archives import open_input
from server.formats.text.files import as_utf8
from server.formats.traceroutes import read_batches
from server.records import Traceroute
from server.services.events.tracking import Method, events_of, plan_work, track_afresh
from server.settings import Settings
from server.store.runs import StoredRuns

_DEFAULTS = {name: field.default for name, field in Settings.model_fields.items()}


def method(*, groups=(), **changed):
    usual = {
        "false_rate": _DEFAULTS["event_false_rate"],
        "convergence": _DEFAULTS["event_convergence_seconds"],
    }
    return Method(**usual | changed, declared=Declared.of(groups))


def read(folder, pattern):
    """The distinct traceroutes of the files that match, in time order."""
    runs = {}
    for path in sorted(folder.glob(f"*/{pattern}")):
        with path.open("rb") as file:
            stream = as_utf8(open_input(file, max_bytes=10**10))
            records = (it for batch in read_batches(stream) for it in batch.read())
            runs |= {
                (it.probe, it.target, it.time): it for it in records if isinstance(it, Traceroute)
            }
    return sorted(runs.values(), key=lambda it: it.time)


def as_stored(records):
    """The runs as the store would give them, and the work for their pairs."""
    unique = {(it.probe, it.target, it.target_name, it.time, it.path): it for it in records}
    runs = list(unique.values())
    rows = {}
    for run in runs:
        rows.setdefault((run.probe, run.target or "", run.target_name or ""), len(rows))
    runs = [it for it in runs if it.target or it.target_name]
    ids = {text: key_of(text) for it in runs for text in (it.path, it.rivals) if text is not None}
    stored = StoredRuns(
        np.array([rows[it.probe, it.target or "", it.target_name or ""] for it in runs], int),
        np.array([it.time for it in runs], float),
        np.array([ids[it.path] for it in runs], int),
        np.array([ids.get(it.rivals, 0) for it in runs], int),
        np.array([it.measurement for it in runs], int),
        np.array([-1 if it.flow is None else it.flow for it in runs], int),
        np.array([it.reached for it in runs], bool),
        np.array([len(it.replies) for it in runs], int),
        np.frombuffer(b"".join(it.rtts for it in runs), "<f4"),
        np.frombuffer(b"".join(it.replies for it in runs), np.uint8),
        {number: text for text, number in ids.items()},
    )
    return stored, list(plan_work((row, *names) for names, row in rows.items()).values())


def detect(records, **options):
    chosen = method(**options)
    return events_of([track_afresh(*as_stored(records), chosen)], chosen)
