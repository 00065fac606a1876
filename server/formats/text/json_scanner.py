"""A window on a JSON stream that can tell where a value ends. Offsets count from its cursor."""

import re
from typing import BinaryIO

from server.errors import BadInputError, TooLargeError

STRING = rb'"(?:[^"\\\n]++|\\.)*+"'
MAX_DEPTH = 64
"""Far deeper than any tool's output, and far from the limit of recursion."""

_BLOCK = 1 << 20
"""Bytes read at once."""
_LOOKAHEAD = 1 << 10
"""Bytes kept ready beyond the place of a match, so that a block's end does not cut it short."""
_SPACE = re.compile(rb"(?:\s++|\xef\xbb\xbf)*+")
_SEPARATORS = re.compile(rb"[\s,]*+")
_SCALAR = re.compile(rb'%s|[^\s,\]}"]++' % STRING)
_UP_TO_MARK = re.compile(rb'(?:[^"{}\[\]\n]++|%s)*+' % STRING)
_RECORD_START = re.compile(rb'\n[\r\n]*+(?=\{"|\["|\{\r?\n)')
_NEWLINE, _QUOTE = b'\n"'
_CLOSER_OF = {ord("{"): ord("}"), ord("["): ord("]")}


class BrokenJsonError(Exception):
    """Its message continues a sentence whose subject is the value."""


class CutOffError(BrokenJsonError):
    def __init__(self) -> None:
        super().__init__("is cut off")


def record_too_large(line: int, limit: int) -> TooLargeError:
    return TooLargeError(
        f"The record at line {line} is larger than the limit of {limit:,} bytes for one record. "
        "Remove it, or raise the limit."
    )


class Scanner:
    def __init__(self, stream: BinaryIO, max_record: int) -> None:
        self.max_record = max_record
        self.line = 1
        self.consumed = 0
        self._read = getattr(stream, "read1", stream.read)
        self._buffer = b""
        self._at = 0
        self._ended = False
        self._fault: BadInputError | None = None
        self._shown_until = 0

    def finish(self) -> None:
        """Raise the stream's own fault. It waits until here so that what came before is read."""
        if self._fault is not None:
            raise self._fault

    def peek(self) -> bytes:
        """Move past white space, and give the next byte."""
        while self.byte_at(0):
            self._ensure(3)
            if not (size := self._length(_SPACE, 0)):
                break
            self.skip(size)
        return self.byte_at(0)

    def byte_at(self, offset: int) -> bytes:
        self._ensure(offset + 1)
        return self._buffer[self._at + offset : self._at + offset + 1]

    def peek_bytes(self, size: int) -> bytes:
        self._ensure(size)
        return self._buffer[self._at : self._at + size]

    def peek_line(self) -> bytes:
        """The rest of the line without its end, or nothing when it is too long to be one record.

        Each stretch is shown once: showing it to every record on a long line would be quadratic.
        """
        if self.consumed < self._shown_until:
            return b""
        while (end := self._buffer.find(b"\n", self._at, self._at + self.max_record + 2)) < 0:
            if len(self._buffer) - self._at > self.max_record or not self._fill():
                end = len(self._buffer)
                break
        self._shown_until = self.consumed + min(end - self._at, self.max_record)
        line = self._buffer[self._at : end].rstrip(b" \t\r,")
        return line if len(line) <= self.max_record else b""

    def sees(self, pattern: re.Pattern[bytes], offset: int = 0) -> re.Match[bytes] | None:
        self._ensure(offset + _LOOKAHEAD)
        return pattern.match(self._buffer, self._at + offset)

    def past_separators(self, offset: int) -> int:
        while self.byte_at(offset) and (size := self._length(_SEPARATORS, offset)):
            offset += size
            self._check_size(offset)
        return offset

    def skip(self, size: int) -> None:
        self.line += self._buffer.count(b"\n", self._at, self._at + size)
        self._at += size
        self.consumed += size

    def take(self, size: int) -> bytes:
        taken = self._buffer[self._at : self._at + size]
        self.skip(size)
        return taken

    def take_line(self) -> bytes:
        while (end := self._buffer.find(b"\n", self._at)) < 0:
            self._check_size(len(self._buffer) - self._at)
            if not self._fill():
                end = len(self._buffer)
                break
        return self.take(end - self._at).rstrip()

    def take_object_lines(self) -> list[bytes]:
        """The next lines that are at hand and that open and close with a brace, unchecked."""
        buffer, at, lines = self._buffer, self._at, []
        while (end := buffer.find(b"\n", at, at + self.max_record)) > 0:
            line = buffer[at:end]
            if not (line.startswith(b'{"') and line.endswith((b"}", b"}\r"))):
                break
            lines.append(line)
            at = end + 1
        self.line += len(lines)
        self.consumed += at - self._at
        self._at = at
        return lines

    def skip_to_next_record(self) -> None:
        """Leave a broken record behind, with the indented lines that belong to it."""
        self.take_line()
        while self.byte_at(0) and self.byte_at(1) not in b"{[":
            self.skip(1)
            self.take_line()

    def value_end(self, offset: int = 0, *, lone_line: bool = False) -> int:
        """Where the value at `offset` ends.

        With `lone_line`, a record that begins at the margin shows that the one before was broken.
        """
        if self.byte_at(offset) not in (b"{", b"["):
            return self._scalar_end(offset)
        closers: list[int] = []
        while True:
            offset, mark = self._next_mark(offset)
            if mark in _CLOSER_OF:
                closers.append(_CLOSER_OF[mark])
                if len(closers) > MAX_DEPTH:
                    raise BrokenJsonError(f"is nested more than {MAX_DEPTH} deep")
            elif mark == _NEWLINE:
                if lone_line and self.sees(_RECORD_START, offset):
                    raise BrokenJsonError("stops before its end")
            elif mark in closers:
                # Closing an outer bracket closes the inner ones: old mtr leaves a list open.
                while closers.pop() != mark:
                    pass
                if not closers:
                    return offset + 1
            offset += 1

    def _next_mark(self, offset: int) -> tuple[int, int]:
        """The next bracket or line end outside strings."""
        while True:
            offset += self._length(_UP_TO_MARK, offset)
            self._check_size(offset + 1)
            at = self._at + offset
            if at < len(self._buffer) and self._buffer[at] != _QUOTE:
                return offset, self._buffer[at]
            self._more_of_string(offset)

    def _scalar_end(self, offset: int) -> int:
        while not (size := self._length(_SCALAR, offset)) or (
            self._at + offset + size == len(self._buffer)
        ):
            if self.byte_at(offset) in (b"}", b"]", b","):
                raise BrokenJsonError("has a bracket or comma out of place")
            self._more_of_string(offset)
        self._check_size(offset + size)
        return offset + size

    def _more_of_string(self, offset: int) -> None:
        if self._buffer.find(b"\n", self._at + offset) >= 0:
            raise BrokenJsonError("has a string that is not closed")
        self._check_size(len(self._buffer) - self._at)
        if not self._fill():
            raise CutOffError

    def _check_size(self, size: int) -> None:
        if size > self.max_record:
            raise record_too_large(self.line, self.max_record)

    def _length(self, pattern: re.Pattern[bytes], offset: int) -> int:
        match = pattern.match(self._buffer, self._at + offset)
        return match.end() - match.start() if match else 0

    def _ensure(self, size: int) -> None:
        while len(self._buffer) - self._at < size and self._fill():
            pass

    def _fill(self) -> bool:
        parts, size = [self._buffer[self._at :]], 0
        while size < _BLOCK and not self._ended:
            try:
                parts.append(self._read(_BLOCK))
            except BadInputError as fault:
                self._fault = fault
                parts.append(b"")
            size += len(parts[-1])
            self._ended = not parts[-1]
        if size:
            self._buffer, self._at = b"".join(parts), 0
        return size > 0
