"""Checks a selection and finds the stored rows that it means."""

from datetime import datetime
from functools import partial

from server.addresses import canonical
from server.errors import BadInputError, NotFoundError
from server.records import Selection
from server.services.core.runtime import Runtime
from server.services.probes import probe_asns
from server.store import versions
from server.store.selection import EARLIEST, LATEST, Rows, find_pairs, unknown_targets


def spell_target(target: str) -> str:
    """A target as it is stored: an address in its canonical spelling, or a name in lower case."""
    return canonical(target) or target.strip().lower().removesuffix(".")


def check_range(since: datetime | None, until: datetime | None, argument: str) -> None:
    if since is None or until is None or since < until:
        return
    if since == until:
        raise BadInputError(
            f"{argument}: since and until are both {since.isoformat()}, an empty range; "
            "until is excluded, so make it later"
        )
    raise BadInputError(
        f"{argument}: since ({since.isoformat()}) is after until ({until.isoformat()}); swap them"
    )


async def resolve(
    runtime: Runtime, selection: Selection, *, targets_argument: str = "selection.targets"
) -> Rows:
    """An unknown target is an error; a selection that merely matches nothing is not."""
    check_range(selection.since, selection.until, "selection")
    version = await runtime.versions("traceroutes", "removals", "probes", "addresses")
    find = partial(_find, runtime, selection, targets_argument)
    return await runtime.cache.get(("rows", selection, targets_argument), find, version)


async def _find(runtime: Runtime, selection: Selection, targets_argument: str) -> Rows:
    since, until = selection.since or EARLIEST, selection.until or LATEST
    targets = None if selection.targets is None else list(map(spell_target, selection.targets))
    async with runtime.database.read() as tx:
        pairs = await find_pairs(tx, targets, selection.probes, since, until)
        met = {name for pair in pairs for name in (pair.target, pair.target_name) if name}
        unmet = [target for target in targets or () if target not in met]
        if unmet and (unknown := await unknown_targets(tx, unmet)):
            raise NotFoundError(
                f"{targets_argument}: no traceroute to {unknown[0][:200]!r} is stored; "
                "`targets` lists the known ones"
            )
        imports = await versions.imports_between(tx, since, until)
    if selection.probe_asns is not None:
        asns, wanted = await probe_asns(runtime), set(selection.probe_asns)
        pairs = [pair for pair in pairs if asns.get(pair.probe) in wanted]
    return Rows(pairs, since, until, imports)
