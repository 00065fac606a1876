"""Cuts a JSON file into its records, in constant memory and without building their values.

The file may hold one record a line, indented records one after another, arrays of records,
objects that wrap such an array, a saved RIPE Atlas stream, or any mixture of these.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import count
from typing import BinaryIO

from msgspec import DecodeError, Raw, Struct, defstruct
from msgspec.json import Decoder

from server.formats.text.files import MAX_LINE, PROMPT, BrokenStreamError
from server.formats.text.json_scanner import STRING, BrokenJsonError, CutOffError, Scanner
from server.records import Rejected, Skipped

WRAPPERS = ("results", "data", "items", "records", "objects", "rows")
"""The keys under which an object is taken to hold an array of records."""

UNREADABLE = (DecodeError, RecursionError, UnicodeDecodeError)
"""What msgspec raises for bad JSON."""

_WINDOW = 1 << 18
"""Bytes that are decoded in one go, and that are read record by record after that fails."""
_KEY = re.compile(rb"(%s)\s*:\s*" % STRING)
_STREAM_MESSAGE = re.compile(rb'\[\s*"')
_PROMPT = re.compile(PROMPT.pattern.encode())
_ATLAS_RESULTS = re.compile(rb'\[\s*\{\s*"(?:fw|prb_id|msm_id)"')
"""These are records under any key."""
_ELEMENTS = Decoder(list[Raw])


class JsonRecord(Struct, gc=False):
    line: int
    """The line on which the record starts; in an array, its position, counted from 1."""
    raw: bytes
    """Its text. The brackets close, but what lies between them may still be invalid."""


Item = JsonRecord | Rejected | Skipped


def json_records(
    stream: BinaryIO,
    *,
    max_record: int = MAX_LINE,
    wrappers: Sequence[str] = WRAPPERS,
    whole: re.Pattern[bytes] | None = None,
    check_lines: bool = True,
) -> Iterator[Item]:
    """The records of a UTF-8 stream.

    A broken line is `Rejected`, and a stream message that is no result is `Skipped`. An array that
    is broken or cut off raises `BrokenStreamError`, after the records that precede the fault.

    An object is no wrapper if its array matches `whole`.

    Without `check_lines` a file of lines is cut several times sooner, but a line that follows a
    sound record is passed on as one record, even if it is broken, a wrapper or several records.
    """
    scanner = Scanner(stream, max_record)
    for item in _Splitter(scanner, wrappers, whole).items(check_lines):
        if isinstance(item, JsonRecord) and item.raw.startswith(b"["):
            yield _open_message(item)
        else:
            yield item
    scanner.finish()


def _open_message(record: JsonRecord) -> Item:
    """A message of the Atlas stream is `[type, payload]`."""
    try:
        kind, payload = _ELEMENTS.decode(record.raw)
    except (*UNREADABLE, ValueError):
        return record
    if bytes(kind) == b'"atlas_result"':
        return JsonRecord(record.line, bytes(payload))
    return Skipped() if bytes(kind).startswith(b'"atlas_') else record


class _Splitter:
    def __init__(
        self, scanner: Scanner, wrappers: Sequence[str], whole: re.Pattern[bytes] | None
    ) -> None:
        self.scanner = scanner
        self.whole = whole
        self.wrappers = {f'"{key}"'.encode() for key in wrappers}
        fields = [(f"key{number}", Raw, Raw()) for number in range(len(wrappers))]
        names = {field[0]: key for field, key in zip(fields, wrappers, strict=True)}
        wrapper = defstruct("Wrapper", fields, rename=names)
        self.decode_wrapper = Decoder(wrapper).decode
        self.no_wrapper = wrapper()
        self.position = 0

    def items(self, check_lines: bool) -> Iterator[Item]:
        scanner = self.scanner
        while first := scanner.peek():
            line = scanner.line
            if first == b"{" and (raw := self._whole_line()):
                yield JsonRecord(line, raw)
                if not check_lines and scanner.peek():
                    yield from map(JsonRecord, count(scanner.line), scanner.take_object_lines())
            elif scanner.sees(_PROMPT):
                scanner.take_line()
            elif first == b"[" and not scanner.sees(_STREAM_MESSAGE):
                yield from self._array()
            elif first in b"{[":
                yield from self._value(line)
            elif first in b",\x1e":  # Records pasted from an array; RFC 7464's separator.
                scanner.skip(1)
            elif not (text := scanner.take_line()).startswith((b"#", b"//", b"```")):
                yield Rejected(line, f"this is not JSON: {text[:60].decode(errors='replace')!r}")

    def _whole_line(self) -> bytes | None:
        """The rest of the line, if that is one sound record: the usual case, and the quickest."""
        raw = self.scanner.peek_line()
        try:
            if not raw.endswith(b"}") or self.decode_wrapper(raw) != self.no_wrapper:
                return None
        except UNREADABLE:
            return None
        self.scanner.skip(len(raw))
        return raw

    def _value(self, line: int) -> Iterator[Item]:
        scanner = self.scanner
        if (start := self._wrapped_array()) is not None:
            scanner.skip(start)
            yield from self._array()
            yield from self._rest_of_wrapper()
            return
        try:
            yield JsonRecord(line, scanner.take(scanner.value_end(lone_line=True)))
        except BrokenJsonError as error:
            scanner.skip_to_next_record()
            yield Rejected(line, f"the JSON record {error}")

    def _wrapped_array(self) -> int | None:
        """How far ahead the array of records begins, if the object here is a wrapper."""
        scanner, offset = self.scanner, 1
        try:
            while key := scanner.sees(_KEY, offset := scanner.past_separators(offset)):
                offset += len(key[0])
                if self._holds_records(key[1], offset):
                    return offset
                offset = scanner.value_end(offset, lone_line=True)
        except BrokenJsonError:
            pass
        return None

    def _holds_records(self, key: bytes, offset: int) -> bool:
        if self.scanner.byte_at(offset) != b"[":
            return False
        if self.whole and self.scanner.sees(self.whole, offset):
            return False
        return key in self.wrappers or bool(self.scanner.sees(_ATLAS_RESULTS, offset))

    def _rest_of_wrapper(self) -> Iterator[Item]:
        scanner = self.scanner
        try:
            while True:
                scanner.skip(scanner.past_separators(0))
                if not (key := scanner.sees(_KEY)):
                    break
                scanner.skip(len(key[0]))
                if self._holds_records(key[1], 0):
                    yield from self._array()
                else:
                    scanner.skip(scanner.value_end())
            if not scanner.peek():
                raise CutOffError
            if scanner.take(1) != b"}":
                raise BrokenJsonError("is not closed")
        except BrokenJsonError as error:
            raise self._broken("object", error) from None

    def _array(self) -> Iterator[Item]:
        scanner = self.scanner
        scanner.skip(1)
        careful_until = 0
        try:
            while True:
                scanner.skip(scanner.past_separators(0))
                if scanner.byte_at(0) == b"]":
                    return scanner.skip(1)
                elements = self._window() if scanner.consumed >= careful_until else []
                if not elements:
                    if scanner.consumed >= careful_until:
                        careful_until = scanner.consumed + _WINDOW
                    elements = [scanner.take(scanner.value_end())]
                for raw in elements:
                    self.position += 1
                    yield JsonRecord(self.position, raw)
        except BrokenJsonError as error:
            raise self._broken("array", error) from None

    def _window(self) -> list[bytes]:
        """Many elements at once: guess where one ends by counting braces, and let msgspec check."""
        text = self.scanner.peek_bytes(min(_WINDOW, self.scanner.max_record))
        end = len(text)
        depth = text.count(b"{") - text.count(b"}")
        while (close := text.rfind(b"}", 0, end)) >= 0:
            depth -= text.count(b"{", close, end)
            if depth == 0:
                break
            depth, end = depth + 1, close
        try:
            elements = _ELEMENTS.decode(b"[%b]" % text[: close + 1])
        except UNREADABLE:
            return []
        self.scanner.skip(close + 1)
        return [bytes(element) for element in elements]

    def _broken(self, what: str, error: BrokenJsonError) -> BrokenStreamError:
        self.scanner.finish()
        advice = "download it again" if isinstance(error, CutOffError) else "repair the file"
        return BrokenStreamError(
            f"The JSON {what} {error} after record {self.position} "
            f"(line {self.scanner.line}); {advice}."
        )
