import time

import pytest

from server.integrations.headers import retry_after


@pytest.mark.parametrize(
    ("header", "wait"),
    [
        ("30", 30),
        ("9" * 400, 900),
        ("Sun, 06 Nov 1994 08:49:37 GMT", 0),
        ("", None),
        ("soon", None),
    ],
)
def test_a_wait_is_bounded(header, wait):
    assert retry_after(header, 900) == wait


def test_a_date_with_no_zone_is_in_utc():
    header = time.asctime(time.gmtime(time.time() + 120))
    assert retry_after(header, 900) == pytest.approx(120, abs=10)
