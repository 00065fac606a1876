"""The errors that a client is meant to see. Any other exception is masked as INTERNAL.

A message names the argument, what was wrong with it and what to do.
"""

from typing import ClassVar


class HopscopeError(Exception):
    code: ClassVar[str] = "INTERNAL"
    status: ClassVar[int] = 500


class BadInputError(HopscopeError):
    code = "BAD_INPUT"
    status = 422


class NotFoundError(HopscopeError):
    code = "NOT_FOUND"
    status = 404


class CursorExpiredError(HopscopeError):
    code = "CURSOR_EXPIRED"
    status = 410


class TooLargeError(HopscopeError):
    code = "TOO_LARGE"
    status = 413


class TimeLimitError(HopscopeError):
    code = "TIMEOUT"
    status = 504


class BusyError(HopscopeError):
    code = "BUSY"
    status = 503


class RateLimitError(BusyError):
    status = 429


class UnauthenticatedError(HopscopeError):
    code = "UNAUTHENTICATED"
    status = 401


class ForbiddenError(HopscopeError):
    code = "FORBIDDEN"
    status = 403


class SetupError(HopscopeError):
    """The installation is at fault, not a request: the operator has something to fix."""
