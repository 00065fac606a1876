"""XML read by its tags alone. Old versions of mtr write what no parser accepts: `<Loss%>`."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

_TAG = re.compile(r"<(/?[\w%]++)([^<>]*+)>([^<>]*+)")
_ATTRIBUTE = re.compile(r"""\b(\w++)=(?:"([^"]*+)"|'([^']*+)'|([^\s"]*+))""")


class Tag(NamedTuple):
    line: int
    name: str
    """That of a closing tag starts with a slash."""
    attributes: dict[str, str]
    """By their names in lower case."""
    text: str
    size: int


def read_tags(lines: Iterable[str]) -> Iterator[Tag]:
    for number, line in enumerate(lines, 1):
        for tag in _TAG.finditer(line):
            attributes = {key.lower(): "".join(rest) for key, *rest in _ATTRIBUTE.findall(tag[2])}
            yield Tag(number, tag[1], attributes, tag[3], len(tag[0]))
