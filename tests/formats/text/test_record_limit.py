from io import BytesIO

import pytest

from server.errors import TooLargeError
from server.formats.addressing.bgp_paths import read_bgp_paths
from server.formats.anycast import read_observations
from server.formats.series import SeriesReader


@pytest.mark.parametrize(
    "read",
    [read_observations, read_bgp_paths, lambda file, **limit: SeriesReader(file, {}, **limit)],
)
def test_the_limit_on_a_record_is_the_one_given(read):
    with pytest.raises(TooLargeError, match="100 bytes"):
        list(read(BytesIO(b"x" * 200 + b"\n"), max_record=100))
