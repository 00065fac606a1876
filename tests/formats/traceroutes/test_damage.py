import random

import pytest

from tests.formats.traceroutes.fuzz import check, seeds

SPLINTERS = [
    *(b"", b"\0", b"\xff", b"\n", b'"', b"-", b"*", b"[", b"}", b",", b" ", b"\\u0000", b"null"),
    *(b"9" * 30, b"1e999", b"255", b"nan", "\u0663\u00b2".encode(), b"\\ud800"),
]


@pytest.mark.parametrize("seed", seeds(), ids=range(len(seeds())))
def test_damaged_files_are_read_or_refused(seed):
    chance = random.Random(1)
    for _ in range(50):
        data = bytearray(seed)
        for _ in range(chance.randint(1, 3)):
            at = chance.randrange(len(data))
            data[at : at + chance.choice([0, 1, 1, 4])] = chance.choice(SPLINTERS)
        check(bytes(data))
