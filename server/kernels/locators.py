"""Numba's three places for machine code, each with our own test of whether that is stale.

Numba's test looks only at the file of the kernel itself.
"""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core import caching

from server.kernels.sources import fingerprint

stamped: set[Callable[..., object]] = set()
"""The functions for which Numba has asked us."""


class _Fingerprinted:
    get_cache_path: Callable[[], str]

    def __init__(self, function: Callable[..., object], *others: Any) -> None:
        super().__init__(function, *others)  # type: ignore[call-arg]
        self._function = function

    def get_source_stamp(self) -> bytes:
        stamped.add(self._function)
        return fingerprint(self._function.__module__)

    def get_disambiguator(self) -> str:
        """A part of the files' names.

        Numba would read a stale index before it found it stale, and fail if that named a class
        which is gone. So each version of the source has files of its own, and the others go.
        """
        code, version = self._function.__code__, self.get_source_stamp().hex()[:16]
        kernel = f"{Path(code.co_filename).stem}.{self._function.__qualname__}"
        for file in Path(self.get_cache_path()).glob(f"{kernel}-*.nb[ic]"):
            if version not in file.name:
                with suppress(OSError):
                    file.unlink()
        return f"{code.co_firstlineno}-{version}"


class InNumbaCacheDir(_Fingerprinted, caching.UserProvidedCacheLocator):  # type: ignore[misc]
    pass


class BesideTheCode(_Fingerprinted, caching.InTreeCacheLocator):  # type: ignore[misc]
    pass


class InTheUsersCache(_Fingerprinted, caching.UserWideCacheLocator):  # type: ignore[misc]
    pass


IN_ORDER = ",".join(
    f"{__name__}.{it.__name__}" for it in (InNumbaCacheDir, BesideTheCode, InTheUsersCache)
)
