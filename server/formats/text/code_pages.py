"""Text that is not UTF-8: a guess at its code page, and a refusal where the guess is nonsense."""

import re
from contextlib import suppress
from itertools import islice

from server.errors import BadInputError

_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_WORD_OF_HIGH_BYTES = re.compile(rb"[\x80-\xff]{4}")
_JUDGED_LINES = 200
"""Lines with bytes beyond ASCII from which the code page is judged."""
_MULTI_BYTE_PAGES = ("gb18030", "cp950", "cp932", "cp949")
_TWO_CHARACTERS = re.compile("[\u3000-\ud7a3\uff01-\uff5e]{2}")
_BETWEEN_WORDS = re.compile(r"[\0-@\[-`{-\x7f\xa0’‘“”„«»–—…°µ©®™·№€£§×]+")
_ALPHABETS = (
    re.compile("[a-zß-öø-ÿœšž]{1,2}|(?=.*[a-z])[a-zß-öø-ÿœšž]+"),
    *map(re.compile, ("[а-яёіў]+", "[а-щьюяєіїґ]+", "[а-ик-шђјљњћџ]+")),
)
# With `A` for a capital: `Aaaa`, `AAAA` and `AaaAaa`, but not the `AaAa` of two-byte characters.
_REGULAR_CASE = re.compile("Aa|a*+(?:A++aa++)*+A*+")


class CodePageError(BadInputError, ValueError):
    """As a `ValueError` it rejects one record, in the readers that decode record by record."""

    def __init__(self, place: str) -> None:
        super().__init__(
            f"{place} is not UTF-8, and seems to be in a Chinese, Japanese or Korean code page. "
            "These cannot be told apart; save the file as UTF-8."
        )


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


def decode_record(text: bytes) -> str:
    """As `decode`, for text that will be stored and so must not be nonsense."""
    if _is_multi_byte(text):
        raise CodePageError("The text")
    return decode(text)


def check_code_page(text: bytes, first_line: int = 1) -> None:
    """Refuse lines in a multi-byte code page. One odd line among many, or a comment, is let be."""
    numbered = enumerate(text.splitlines(), first_line)
    foreign = ((n, line) for n, line in numbered if not (line.isascii() or line[0] in b"#%"))
    sample = list(islice(foreign, _JUDGED_LINES))
    suspects = [number for number, line in sample if _is_multi_byte(line)]
    if suspects and 3 * len(suspects) >= len(sample):
        raise CodePageError(f"Line {suspects[0]:,}")


def _is_multi_byte(text: bytes) -> bool:
    """Whether it reads as GBK, Big5, Shift JIS or EUC, while `decode` makes no words of it."""
    with suppress(UnicodeDecodeError):
        text.decode()
        return False
    if not any(_has_two_characters(text, page) for page in _MULTI_BYTE_PAGES):
        return False
    words = _BETWEEN_WORDS.split(decode(text))
    return not all(word.isascii() or _is_word(word) for word in words)


def _has_two_characters(text: bytes, page: str) -> bool:
    try:
        return bool(_TWO_CHARACTERS.search(text.decode(page)))
    except UnicodeDecodeError:
        return False


def _is_word(word: str) -> bool:
    cases = "".join("A" if letter.isupper() else "a" for letter in word)
    in_one_alphabet = any(alphabet.fullmatch(word.lower()) for alphabet in _ALPHABETS)
    return in_one_alphabet and bool(_REGULAR_CASE.fullmatch(cases))
