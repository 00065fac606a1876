"""Undoes compression and archives, within a limit on what they may grow to."""

import bz2
import io
import itertools
import lzma
import re
import shutil
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, BinaryIO

import zstandard
from isal import igzip_lib

from server.errors import BadInputError, TooLargeError
from server.formats.text.files import (
    BLOCK,
    BROKEN_ADVICE,
    BrokenStreamError,
    OnBroken,
    as_utf8,
    blocks_of,
    from_blocks,
)

_MAX_WRAPPINGS = 4
"""Archives and compressions inside each other. Some archives contain themselves without end."""
_XZ_MEMORY = 256 << 20
"""Four times what `xz -9` needs to unpack. A header may ask for gigabytes."""
_LONGEST_ROW = 4096
"""Bytes held back, so that a row which a damaged stream cuts short can still be left out."""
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

_Members = Callable[[BinaryIO], Iterator[Iterator[bytes]]]


def open_input(
    stream: BinaryIO, *, max_bytes: int, on_broken: OnBroken | None = None
) -> io.BufferedReader:
    """The content of `stream`, with gzip, bzip2, xz, zstd, zip and tar undone.

    The members of an archive follow one another. A broken stream raises `BrokenStreamError`,
    unless `on_broken` is given: that is told why, and the content ends where it was last sound.
    """
    content = _limited(_unwrapped(blocks_of(stream), 0, max_bytes), max_bytes)
    return from_blocks(_salvaged(content, on_broken) if on_broken else _all_or_nothing(content))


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
            yield from blocks_of(as_utf8(from_blocks(content))) if index else content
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
                            yield blocks_of(member)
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
                yield blocks_of(member)
    for _ in blocks_of(stream):  # reach the checksum of whatever wraps the archive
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
