import random

import pytest

from tests.formats.addressing.fuzz import SEEDS, exercise

SPLINTERS = [b"", b"\0", b"\xff", b'"', b"\n", b",", b"\t", b"/", b"[", b"}", b"9" * 30, b"\\u0000"]


@pytest.mark.parametrize("seed", range(len(SEEDS)))
def test_damaged_files_are_read_or_refused(seed):
    rng = random.Random(seed)
    for _ in range(15):
        data = bytearray(SEEDS[seed])
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(data))
            data[at : at + rng.randint(0, 2)] = rng.choice(SPLINTERS)
        exercise(bytes(data))


@pytest.mark.parametrize("filler", [b"\r", b"'", b"9", b"[", b" ", b"("])
def test_long_runs_of_one_character_do_not_stall_a_pattern(filler):
    exercise(b"id,asn,lat,prefix" + filler * 100_000 + b"x\n1,1," + filler * 100_000 + b"x,1\n")
