import bz2
import gzip
import io
import lzma
import random
import tarfile
import tracemalloc
import zipfile

import pytest
import zstandard

from server.errors import BadInputError, TooLargeError
from server.formats.text import files
from server.formats.text.archives import open_input

TEXT = b"".join(b"%d,%d\n" % (n, random.Random(n).getrandbits(60)) for n in range(15_000))


def zipped(*members, names=("a.csv", "b.csv")):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("__MACOSX/._a.csv", b"\0\5\x16\7")
        for name, member in zip(names, members, strict=False):
            archive.writestr(name, member)
    return buffer.getvalue()


def tarred(content):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
        entry = tarfile.TarInfo("folder/a.csv")
        entry.size = len(content)
        archive.addfile(entry, io.BytesIO(content))
    return buffer.getvalue()


STREAMS = [
    gzip.compress,
    lambda data: bz2.compress(data, 1),
    lambda data: lzma.compress(data, preset=0),
    zstandard.compress,
]
PACKERS = [*STREAMS, zipped, tarred, lambda data: zipped(gzip.compress(data))]


def read(data, **options):
    return open_input(io.BytesIO(data), **{"max_bytes": 1 << 30} | options).read()


@pytest.mark.parametrize("pack", PACKERS)
def test_compression_is_undone_and_damage_is_noticed(pack):
    packed = pack(TEXT)
    assert read(packed) == TEXT
    middle = len(packed) // 2
    for damaged in (packed[:middle], packed[:-3], packed[:middle] + packed[middle + 9 :]):
        with pytest.raises(files.BrokenStreamError):
            read(damaged)


@pytest.mark.parametrize("pack", STREAMS)
def test_joined_streams_are_read_to_the_end(pack):
    assert read(pack(b"one\n") + pack(b"two\n")) == b"one\ntwo\n"


@pytest.mark.parametrize("pack", STREAMS)
def test_what_was_readable_can_be_kept_up_to_the_last_whole_line(pack):
    reasons = []
    kept = read(pack(TEXT)[:-200], on_broken=reasons.append)
    assert TEXT.startswith(kept) and kept.endswith(b"\n") and len(kept) > len(TEXT) / 2
    assert "cut off" in reasons[0]


@pytest.mark.parametrize("pack", STREAMS)
def test_a_bomb_is_refused_in_bounded_memory(pack):
    bomb = pack(bytes(4 << 20)) * 500
    tracemalloc.start()
    with pytest.raises(TooLargeError, match="1,000,000 bytes"):
        read(bomb, max_bytes=1_000_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 32 << 20


def test_a_gzip_header_with_a_name_and_a_wrong_checksum():
    buffer = io.BytesIO()
    with gzip.GzipFile("a.csv", "wb", fileobj=buffer) as file:
        file.write(TEXT)
    packed = buffer.getvalue()
    assert read(packed * 5 + bytes(100)) == TEXT * 5
    with pytest.raises(files.BrokenStreamError):
        read(packed[:-8] + bytes(4) + packed[-4:])


def test_a_tar_header_cannot_claim_unbounded_memory():
    entry = tarfile.TarInfo("long name")
    entry.type, entry.size = tarfile.GNUTYPE_LONGNAME, 2 * files.BLOCK
    with pytest.raises(files.BrokenStreamError):
        read(entry.tobuf() + b"x" * entry.size + tarfile.TarInfo("a").tobuf() + bytes(1024))


def test_members_of_an_archive_follow_one_another():
    assert read(zipped(b"one", "two".encode("utf-16"))) == b"one\ntwo"


def test_a_workbook_and_endless_nesting_are_explained():
    with pytest.raises(BadInputError, match="Save it as CSV"):
        read(zipped(b"<Types/>", names=["[Content_Types].xml"]))
    nested = b"text"
    for _ in range(6):
        nested = gzip.compress(nested)
    with pytest.raises(BadInputError, match="inside archives"):
        read(nested)
