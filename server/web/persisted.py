"""Automatic persisted queries: a client sends a query once, and from then on only its hash.

The protocol is Apollo's, which urql speaks too. A server that does not know a hash says so, and
the client sends the query again. So each server keeps its own, and may forget them.
"""

import hashlib

import msgspec

from server.errors import BadInputError
from server.web.recent import Recent

_KEPT_CHARACTERS = 4 << 20
_ENTRY_CHARACTERS = 300
"""What keeping a query costs beside its text."""


class PersistedQuery(msgspec.Struct, rename="camel"):
    version: int
    sha256_hash: str


class UnknownHashError(BadInputError):
    """Clients know it by this code and by its message."""

    code = "PERSISTED_QUERY_NOT_FOUND"
    status = 200


class PersistedQueries:
    def __init__(self) -> None:
        self._texts: Recent[str] = Recent(_KEPT_CHARACTERS)

    def text_of(self, persisted: PersistedQuery, sent: str | None) -> str:
        if persisted.version != 1:
            raise BadInputError("extensions.persistedQuery.version: only version 1 is known")
        key = persisted.sha256_hash.lower()
        if sent and hashlib.sha256(sent.encode(errors="replace")).hexdigest() != key:
            raise BadInputError("extensions.persistedQuery.sha256Hash: not the hash of the query")
        if not (text := self._texts.get(key) or sent):
            raise UnknownHashError("PersistedQueryNotFound")
        self._texts.keep(key, text, len(text) + _ENTRY_CHARACTERS)
        return text
