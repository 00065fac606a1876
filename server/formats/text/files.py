"""Streams of bytes, and their text in whatever encoding people saved it."""

import codecs
import io
import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import IO, Any, BinaryIO, TypeVar

from server.errors import BadInputError, TooLargeError
from server.formats.text.code_pages import check_code_page, decode

BLOCK = 1 << 18
"""Bytes read at once, and as far as a reader can peek to recognise a format."""
MAX_LINE = 4 << 20
"""Bytes. It keeps a file without line ends from filling the memory."""
BROKEN_ADVICE = "Fetch it again, or keep what is readable with keepReadable (--keep-readable)."
PROMPT = re.compile(
    r"(?:\(\S+\) )?(?:\[?[\w.-]+@[\w.-]+[^\n\"$#%>,;]*|PS [^\n>]*|[\w.~-]*)[$#%>](?:\s|$)"
    r"|[A-Z]:\\[^\n>]*>|\[sudo\] "
)
"""The start of a shell's line, which is often saved along with a command's output."""
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NO_BREAK = re.compile("[\u00a0\u2007\u202f]")
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]")
_Item = TypeVar("_Item")

OnBroken = Callable[[str], None]
"""Given by a user who keeps what is readable. It is told why the rest is lost."""


class BrokenStreamError(BadInputError):
    """A compressed stream or an archive is cut off or corrupt."""


def until_broken(items: Iterable[_Item], on_broken: OnBroken | None) -> Iterator[_Item]:
    """With `on_broken`, items that break off just end, and that function is told why."""
    try:
        yield from items
    except BrokenStreamError as error:
        if on_broken is None:
            raise
        on_broken(str(error))


def blocks_of(stream: IO[bytes]) -> Iterator[bytes]:
    return iter(partial(stream.read, BLOCK), b"")


def from_blocks(blocks: Iterable[bytes]) -> io.BufferedReader:
    """A stream whose first `peek` shows a whole `BLOCK`, however short the blocks are."""
    return io.BufferedReader(_BlockReader(iter(blocks)), BLOCK)


def as_utf8(stream: BinaryIO) -> io.BufferedReader:
    """The same text without a byte-order mark, and in UTF-8 if it was in UTF-16 or UTF-32."""
    reader = stream if isinstance(stream, io.BufferedReader) else from_blocks(blocks_of(stream))
    head = reader.peek(64)[:64]
    if encoding := _wide_encoding(head):
        text = codecs.iterdecode(blocks_of(reader), encoding, errors="replace")
        return from_blocks(part.encode() for part in text)
    if head.startswith(codecs.BOM_UTF8):
        reader.read(len(codecs.BOM_UTF8))
    return reader


def line_blocks(stream: BinaryIO, *, max_line: int = MAX_LINE) -> Iterator[bytes]:
    """Blocks of whole lines, each line ended by one line feed whatever ended it before."""
    rest = b""
    for block in blocks_of(as_utf8(stream)):
        block = rest + block
        held = b"\r" if block.endswith(b"\r") else b""  # its line feed may open the next block
        if b"\r" in block:
            block = block.removesuffix(b"\r").replace(b"\r\r\n", b"\n")
            block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        end = block.rfind(b"\n") + 1
        if max(block.find(b"\n"), len(block) - end) > max_line:
            raise TooLargeError(
                f"A line is longer than the limit of {max_line:,} bytes for one record. "
                "Check that this is the right file."
            )
        rest = block[end:] + held
        if end:
            yield block[:end]
    if rest := rest.rstrip(b"\r\x1a"):
        yield rest + b"\n"


def lines(stream: BinaryIO, *, max_line: int = MAX_LINE, any_page: bool = False) -> Iterator[str]:
    """Every line as text without its ending. None holds a NUL, which PostgreSQL cannot store.

    A multi-byte code page is refused, unless the caller keeps no words and allows `any_page`.
    """

    def blocks() -> Iterator[list[str]]:
        first = 1
        for block in line_blocks(stream, max_line=max_line):
            try:
                text = block.decode()
            except UnicodeDecodeError:
                if not any_page:
                    check_code_page(block, first)
                text = "\n".join(map(decode, block.split(b"\n")))
            found = plain_spaces(text).replace("\0", "\ufffd").split("\n")[:-1]
            first += len(found)
            yield found

    return itertools.chain.from_iterable(blocks())


def plain_spaces(text: str) -> str:
    """Text without the no-break spaces and invisible marks that it picks up on web pages."""
    return text if text.isascii() else _INVISIBLE.sub("", _NO_BREAK.sub(" ", text))


def first_line(head: bytes) -> str:
    """How a file starts, made fit to quote in a message."""
    line = decode(head.lstrip()[:400].partition(b"\n")[0]).rstrip().expandtabs(1)
    shown = "".join(letter if letter.isprintable() else "." for letter in line[:100])
    return shown + "…" * (len(line) > 100)


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0::2], head[1::2]
    if len(head) >= 4 and all(even) and not any(odd):
        return "utf-16-le"
    if len(head) >= 4 and all(odd) and not any(even):
        return "utf-16-be"
    return None


class _BlockReader(io.RawIOBase):
    def __init__(self, blocks: Iterator[bytes]) -> None:
        self._blocks = blocks
        self._rest = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        filled = 0
        while filled < len(buffer):
            if not self._rest:
                if (block := next(self._blocks, None)) is None:
                    break
                self._rest = memoryview(block)
            part = self._rest[: len(buffer) - filled]
            buffer[filled : filled + len(part)] = part
            self._rest = self._rest[len(part) :]
            filled += len(part)
        return filled
