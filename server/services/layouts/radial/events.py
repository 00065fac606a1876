"""Finds what a picture of one stored event has to show."""

from collections.abc import Hashable
from dataclasses import dataclass, replace

from server.engine.radial.focus import Focus, focus_on
from server.engine.radial.scene import Scene
from server.errors import BadInputError, NotFoundError
from server.records import Selection
from server.records.events import Transition
from server.services.core.runtime import Runtime
from server.services.core.selection import resolve
from server.services.events.model import Event, RadialArguments
from server.services.events.reading import find_events, find_transitions

FOCUS_NODES = 30
"""The `maxNodes` of an event's picture, unless another is given."""


@dataclass(frozen=True)
class FocusedEvent:
    event: Event
    transitions: list[Transition]
    arguments: RadialArguments
    target: str
    selection: Selection

    @property
    def link(self) -> tuple[str, str] | None:
        link = self.event.suspect_link
        return (link.source, link.target) if link else None

    @property
    def suspects(self) -> frozenset[str]:
        return frozenset(self.link or (cause.address for cause in self.event.causes[:1]))

    @property
    def ip_version(self) -> int:
        """A name may have addresses of both. The picture is of the one that the event hit most."""
        return 6 if ":" in self.arguments.target else 4

    @property
    def version(self) -> Hashable:
        return self.event.id, self.event.revision

    def show(self, scene: Scene) -> Focus:
        instants = self.arguments.before.timestamp(), self.arguments.after.timestamp()
        return focus_on(scene, self.event.id, self.transitions, self.suspects, self.link, instants)


async def find_focus(
    runtime: Runtime, event_id: str, target: str | None, selection: Selection
) -> FocusedEvent:
    """The event supplies the target, the probes and the time range, where none are given."""
    if (event := (await find_events(runtime, [event_id])).get(event_id)) is None:
        raise NotFoundError(f"focusEvent: there is no stored event {event_id[:60]!r}; see `events`")
    options = event.radial_arguments(runtime.settings.max_overview_probes)
    target = target or event.measured[0]
    rows = await resolve(runtime, Selection((target,)), targets_argument="target")
    addresses = {pair.target for pair in rows.pairs}
    if not (own := [option for option in options if option.target in addresses]):
        raise BadInputError(
            f"target: event {event.id} did not touch {target[:200]!r}; "
            f"leave it out, or give one of the event's, such as {event.measured[0]}"
        )
    if selection.probes is None and selection.probe_asns is None:
        probes = sorted({probe for option in own for probe in option.selection.probes})
        selection = replace(selection, probes=tuple(probes))
    span = own[0].selection
    selection = replace(
        selection, since=selection.since or span.since, until=selection.until or span.until
    )
    transitions = (await find_transitions(runtime, [event.id])).get(event.id, [])
    return FocusedEvent(event, transitions, own[0], target, selection)
