import io

import pytest

from server.errors import TooLargeError
from server.formats import files


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_lines_are_the_same_however_saved(encoding, ending):
    expected = ["city", "", "Zürich", "São Paulo"]
    assert list(files.lines(io.BytesIO(ending.join(expected).encode(encoding)))) == expected


@pytest.mark.parametrize(
    ("text", "page"), [("Трассировка", "cp866"), ("Трассировка", "cp1251"), ("über", "cp850")]
)
def test_console_code_pages(text, page):
    assert files.decode(text.encode(page)) == text


def test_one_stray_byte_does_not_spoil_utf8():
    assert files.decode("Zürich São ".encode() + b"caf\xe9") == "Zürich São café"


def test_a_line_ending_split_between_blocks_is_one_ending():
    data = b"x" * (files.BLOCK - 1) + b"\r\ny"
    assert [len(line) for line in files.lines(io.BytesIO(data))] == [files.BLOCK - 1, 1]


def test_an_endless_line_is_refused():
    with pytest.raises(TooLargeError, match="100 bytes"):
        list(files.lines(io.BytesIO(b"x" * 1000), max_line=100))
