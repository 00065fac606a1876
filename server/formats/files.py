"""Files as people save them: compressed, archived, and in any encoding."""

import bz2
import codecs
import io
import itertools
import lzma
import re
import shutil
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import IO, Any, BinaryIO

import zstandard
from isal import igzip_lib

from server.errors import BadInputError, TooLargeError

BLOCK = 1 << 18
MAX_LINE = 4 << 20
BROKEN_ADVICE = "Fetch it again, or keep what is readable with keepReadable (--keep-readable)."
_MAX_WRAPPINGS = 4
_XZ_MEMORY = 256 << 20
_LONGEST_ROW = 4096
_DAMAGE: tuple[Any, ...] = (
    EOFError,
    OSError,
    igzip_lib.IsalError,
    lzma.LZMAError,
    tarfile.TarError,
    zipfile.BadZipFile,
    zlib.error,
    zstandard.ZstdError,
)
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_WORD_OF_HIGH_BYTES = re.compile(rb"[\x80-\xff]{4}")

_Members = Callable[[BinaryIO], Iterator[Iterator[bytes]]]

OnBroken = Callable[[str], None]
"""Given by a user who keeps what is readable. It is told why the rest is lost."""


class BrokenStreamError(BadInputError):
    """A compressed stream or an archive is cut off or corrupt."""


def open_input(
    stream: BinaryIO, *, max_bytes: int, on_broken: OnBroken | None = None
) -> io.BufferedReader:
    """The content of `stream`, with gzip, bzip2, xz, zstd, zip and tar undone.

    The members of an archive follow one another. A broken stream raises `BrokenStreamError`,
    unless `on_broken` is given: that is told why, and the content ends where it was last sound.
    """
    content = _limited(_unwrapped(_blocks(stream), 0, max_bytes), max_bytes)
    return from_blocks(_salvaged(content, on_broken) if on_broken else _all_or_nothing(content))


def from_blocks(blocks: Iterable[bytes]) -> io.BufferedReader:
    """A stream whose first `peek` shows a whole `BLOCK`, however short the blocks are."""
    return io.BufferedReader(_BlockReader(iter(blocks)), BLOCK)


def as_utf8(stream: BinaryIO) -> io.BufferedReader:
    """The same text without a byte-order mark, and in UTF-8 if it was in UTF-16 or UTF-32."""
    reader = stream if isinstance(stream, io.BufferedReader) else from_blocks(_blocks(stream))
    head = reader.peek(64)[:64]
    if encoding := _wide_encoding(head):
        text = codecs.iterdecode(_blocks(reader), encoding, errors="replace")
        return from_blocks(part.encode() for part in text)
    if head.startswith(codecs.BOM_UTF8):
        reader.read(len(codecs.BOM_UTF8))
    return reader


def line_blocks(stream: BinaryIO, *, max_line: int = MAX_LINE) -> Iterator[bytes]:
    """Blocks of whole lines, each line ended by one line feed whatever ended it before."""
    rest = b""
    for block in _blocks(as_utf8(stream)):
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


def lines(stream: BinaryIO, *, max_line: int = MAX_LINE) -> Iterator[str]:
    """Every line as text without its ending. None holds a NUL, which PostgreSQL cannot store."""
    return itertools.chain.from_iterable(map(_text_lines, line_blocks(stream, max_line=max_line)))


def _text_lines(block: bytes) -> list[str]:
    try:
        text = block.decode()
    except UnicodeDecodeError:
        text = "\n".join(map(decode, block.split(b"\n")))
    return text.replace("\ufeff", "").replace("\0", "\ufffd").split("\n")[:-1]


def decode(text: bytes) -> str:
    """UTF-8 if it is that, else the likeliest Western or Cyrillic code page of Windows or DOS."""
    try:
        return text.decode()
    except UnicodeDecodeError:
        pass
    mixed = text.decode(errors="surrogateescape")
    strays = len(_STRAY_BYTE.findall(mixed))
    if len(text) - len(mixed) > strays:  # UTF-8 with a few bytes pasted in from elsewhere
        return _STRAY_BYTE.sub(lambda byte: decode(bytes([ord(byte[0]) - 0xDC00])), mixed)
    if _WORD_OF_HIGH_BYTES.search(text):
        readings = (text.decode(page, "replace") for page in ("cp1251", "cp866"))
        return max(readings, key=lambda reading: sum("А" <= letter <= "я" for letter in reading))
    try:
        return text.decode("cp1252")
    except UnicodeDecodeError:
        return text.decode("cp850")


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


def _blocks(stream: IO[bytes]) -> Iterator[bytes]:
    return iter(partial(stream.read, BLOCK), b"")


def _limited(blocks: Iterator[bytes], max_bytes: int) -> Iterator[bytes]:
    size = 0
    for block in blocks:
        size += len(block)
        if size > max_bytes:
            raise TooLargeError(
                f"The file holds more than the limit of {max_bytes:,} bytes for one import, once "
                "decompressed. Split it, or raise the limit."
            )
        yield block


def _all_or_nothing(blocks: Iterator[bytes]) -> Iterator[bytes]:
    try:
        yield from blocks
    except BrokenStreamError as error:
        raise BrokenStreamError(f"{error} {BROKEN_ADVICE}") from error


def _salvaged(blocks: Iterator[bytes], on_broken: OnBroken) -> Iterator[bytes]:
    """Ends before a row that was cut short: `AS3333` must not be read as `AS33`."""
    held = b""
    try:
        for block in blocks:
            held += block
            yield held[:-_LONGEST_ROW]
            held = held[-_LONGEST_ROW:]
    except BrokenStreamError as error:
        on_broken(str(error))
        held = held[: held.rfind(b"\n") + 1] or held
    yield held


def _unwrapped(blocks: Iterator[bytes], depth: int, max_bytes: int) -> Iterator[bytes]:
    head = b""
    for block in blocks:
        head += block
        if len(head) >= 512:
            break
    whole = itertools.chain([head], blocks)
    wrapping = next((w for w in _WRAPPINGS if w[1].match(head)), None)
    if wrapping is None:
        yield from whole
        return
    if depth == _MAX_WRAPPINGS:
        raise BadInputError("The file is an archive inside archives. Unpack it first.")
    name, _, members = wrapping
    try:
        for index, member in enumerate(members(from_blocks(_limited(whole, max_bytes)))):
            if index:
                yield b"\n"
            content = _unwrapped(member, depth + 1, max_bytes)
            yield from _blocks(as_utf8(from_blocks(content))) if index else content
    except _DAMAGE as error:
        problem = "cut off" if isinstance(error, EOFError) else "cut off or corrupt"
        raise BrokenStreamError(f"The {name} file is {problem}.") from error


def _inflated(new_decoder: Callable[[], Any], stream: BinaryIO) -> Iterator[Iterator[bytes]]:
    """The libraries' file classes would lose what they had decoded when a stream breaks off."""

    def content() -> Iterator[bytes]:
        data = stream.read(BLOCK)
        while data := data.lstrip(b"\0"):
            decoder = new_decoder()
            while not decoder.eof:
                hungry = decoder.needs_input and not (data := data or stream.read(BLOCK))
                block = decoder.decompress(data, BLOCK)
                if hungry and not block and not decoder.eof:
                    raise EOFError
                yield block
                data = b""
            data = decoder.unused_data + stream.read(max(BLOCK - len(decoder.unused_data), 1))

    yield content()


_gzip = partial(_inflated, partial(igzip_lib.IgzipDecompressor, igzip_lib.DECOMP_GZIP))
_bzip2 = partial(_inflated, bz2.BZ2Decompressor)
_xz = partial(_inflated, partial(lzma.LZMADecompressor, memlimit=_XZ_MEMORY))


def _zstd(stream: BinaryIO) -> Iterator[Iterator[bytes]]:
    def content() -> Iterator[bytes]:
        # The library's stream reader does not notice a cut-off frame. Its decoder does, but has
        # no bound on its output, so it is fed in sips: 256 bytes cannot become more than 8 MiB.
        decoder = None
        while data := stream.read(256):
            while data:
                decoder = decoder or zstandard.ZstdDecompressor().decompressobj()
                yield decoder.decompress(data)
                data, decoder = (decoder.unused_data, None) if decoder.eof else (b"", decoder)
        if decoder:
            raise EOFError

    yield content()


def _zip(stream: BinaryIO) -> Iterator[Iterator[bytes]]:
    with tempfile.TemporaryFile() as copy:  # a zip file's directory is at its end
        shutil.copyfileobj(stream, copy)
        try:
            with zipfile.ZipFile(copy) as archive:
                if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
                    raise BadInputError("The file is a spreadsheet or document. Save it as CSV.")
                for entry in archive.infolist():
                    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                        raise ValueError("zipfile sets no bound on what other methods inflate")
                    if _is_data(entry.filename):
                        with archive.open(entry) as member:
                            yield _blocks(member)
        except (RuntimeError, ValueError) as error:
            raise BadInputError(
                "The zip file is encrypted, corrupt or packed in a rare way. Unpack it first."
            ) from error


class _TarEntry(tarfile.TarInfo):
    def _proc_member(self, archive: tarfile.TarFile) -> Any:
        # Long names and extended headers are read whole, at whatever size they claim.
        if not self.isfile() and self.size > BLOCK:
            raise tarfile.ReadError
        return super()._proc_member(archive)  # type: ignore[misc]


def _tar(stream: BinaryIO) -> Iterator[Iterator[bytes]]:
    with tarfile.open(fileobj=stream, mode="r|", tarinfo=_TarEntry) as archive:
        for entry in archive:
            if entry.isfile() and _is_data(entry.name) and (member := archive.extractfile(entry)):
                yield _blocks(member)
    for _ in _blocks(stream):  # reach the checksum of whatever wraps the archive
        pass


def _is_data(path: str) -> bool:
    name = path.rpartition("/")[2].lower()
    return bool(name) and not name.startswith((".", "readme", "license", "copyright"))


_WRAPPINGS: tuple[tuple[str, re.Pattern[bytes], _Members], ...] = (
    ("gzip", re.compile(rb"\x1f\x8b"), _gzip),
    ("bzip2", re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P\x90)"), _bzip2),
    ("xz", re.compile(rb"\xfd7zXZ\x00"), _xz),
    ("zstd", re.compile(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18"), _zstd),
    ("zip", re.compile(rb"PK(\x03\x04|\x05\x06)"), _zip),
    ("tar", re.compile(rb".{257}ustar(\x0000|  \x00)", re.DOTALL), _tar),
)
