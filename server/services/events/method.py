"""The settings that shape stored events. They live in the database, so that all processes agree."""

import logging

from server.engine.events.refined.runs import Declared
from server.services.addresses.mapping import own_address_map
from server.services.core.runtime import Runtime
from server.services.events.tracking import Method
from server.store import address_groups, event_settings
from server.store.database import Transaction

log = logging.getLogger(__name__)

_STORED = ("event_false_rate", "event_convergence_seconds", "event_min_impact")


def _given(runtime: Runtime) -> dict[str, float]:
    settings = runtime.settings
    return {name: getattr(settings, name) for name in _STORED if name in settings.model_fields_set}


async def adopt_settings(runtime: Runtime) -> None:
    """Store the settings that this process was given. One that it was not given stays as it is."""
    if given := _given(runtime):
        async with runtime.database.write() as tx:
            stored = await event_settings.read(tx)
            await event_settings.write(tx, given)
        for name in given.keys() & stored.keys():
            if given[name] != stored[name]:
                log.warning(
                    "HOPSCOPE_%s was %g, and is now %g", name.upper(), stored[name], given[name]
                )


async def read_method(runtime: Runtime, tx: Transaction, *, keep: bool = False) -> Method:
    """With `keep`, a setting that was given and is not stored yet is stored."""
    stored = await event_settings.read(tx)
    if keep and (first := {name: it for name, it in _given(runtime).items() if name not in stored}):
        await event_settings.write(tx, first)
    rate, convergence, least = (stored.get(it, getattr(runtime.settings, it)) for it in _STORED)
    declared = Declared.of(await address_groups.read_all(tx))
    horizon = stored.get(event_settings.HORIZON, 0.0)
    own = await own_address_map(runtime)
    return Method(rate, convergence, int(least), declared, own, horizon=horizon)
