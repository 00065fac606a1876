"""What a resolver knows about its request."""

from collections.abc import Awaitable, Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import strawberry
from strawberry.dataloader import DataLoader

from server.services.core.access import Caller
from server.services.core.compute.executor import Executor
from server.services.core.runtime import Runtime

K = TypeVar("K", bound=Hashable)
V = TypeVar("V")

HEAVY = {"cost": 10_000}
"""For `strawberry.field(metadata=HEAVY)`: a field that costs as much as a layout."""
ON_REQUEST = {"cost": 1}
"""For a cheap field that REST should leave out unless `fields` names it, as it does heavy ones."""


@dataclass
class Allowance:
    """What a request has used of its limits. The operations of a batch share one."""

    tokens: int = 0
    cost: int = 0
    executor: Executor | None = None
    """It keeps the time."""


@dataclass
class Context:
    runtime: Runtime
    caller: Caller
    admit: Callable[[], None] | None = None
    """Counts an operation against the rate limit, where one connection carries many."""
    allowance: Allowance | None = None
    _loaders: dict[object, DataLoader[Any, Any]] = field(default_factory=dict)

    def load(
        self, batch: Callable[[Runtime, Sequence[K]], Awaitable[Mapping[K, V]]], key: K
    ) -> Awaitable[V | None]:
        """The value of `key`, from one call of the service `batch` for all keys wanted together."""
        return self._loader(batch).load(key)

    async def load_many(
        self, batch: Callable[[Runtime, Sequence[K]], Awaitable[Mapping[K, V]]], keys: Sequence[K]
    ) -> list[V]:
        """The values of those keys that have one, in order."""
        return [value for value in await self._loader(batch).load_many(keys) if value is not None]

    def _loader(
        self, batch: Callable[[Runtime, Sequence[K]], Awaitable[Mapping[K, V]]]
    ) -> DataLoader[K, V | None]:
        async def in_key_order(keys: list[K]) -> list[V | None]:
            found = await batch(self.runtime, list(dict.fromkeys(keys)))
            return [found.get(key) for key in keys]

        if batch not in self._loaders:
            # Without a cache: a context lasts as long as its WebSocket, and the data moves on.
            self._loaders[batch] = DataLoader(in_key_order, cache=False)
        return self._loaders[batch]


Info = strawberry.Info[Context, None]
