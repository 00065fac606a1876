import io

import pytest

from server.errors import BadInputError, TooLargeError
from server.formats.text import code_pages, files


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
    assert code_pages.decode(text.encode(page)) == text


def test_one_stray_byte_does_not_spoil_utf8():
    assert code_pages.decode("Zürich São ".encode() + b"caf\xe9") == "Zürich São café"


def test_a_line_ending_split_between_blocks_is_one_ending():
    data = b"x" * (files.BLOCK - 1) + b"\r\ny"
    assert [len(line) for line in files.lines(io.BytesIO(data))] == [files.BLOCK - 1, 1]


def test_an_endless_line_is_refused():
    with pytest.raises(TooLargeError, match="100 bytes"):
        list(files.lines(io.BytesIO(b"x" * 1000), max_line=100))


@pytest.mark.parametrize(
    ("name", "page"),
    [
        ("北京联通", "gbk"),
        ("上海", "gbk"),
        ("台北中華電信", "big5"),
        ("東京データセンター", "shift_jis"),
        ("大阪データセンター", "euc_jp"),
        ("서울", "euc_kr"),
    ],
)
def test_a_multi_byte_code_page_is_refused_and_not_misread(name, page):
    content = b"1,plain\n" * 50_000 + f"2,{name}\n".encode(page)
    with pytest.raises(BadInputError, match=r"Line 50,001 .* save the file as UTF-8"):
        list(files.lines(io.BytesIO(content)))
    assert len(list(files.lines(io.BytesIO(content), any_page=True))) == 50_001


@pytest.mark.parametrize(
    ("name", "page"),
    [
        ("Télécom", "cp1252"),
        ("ÉLÉMENTS d’été à 25°C", "cp1252"),
        ("Conceição", "cp1252"),
        ("Größe", "cp1252"),
        ("ТрансТелеКом", "cp1251"),
        ("МОСКВА", "cp1251"),
        ("Київстар", "cp1251"),
        ("Москва", "cp866"),
    ],
)
def test_words_whose_bytes_would_also_be_chinese_are_read(name, page):
    assert list(files.lines(io.BytesIO(name.encode(page)))) == [name]
