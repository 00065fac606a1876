"""Settings of the RIPE Atlas client and of the prefix-table download."""

from typing import Annotated

from pydantic import AfterValidator, Field, PositiveFloat, PositiveInt, SecretStr

from server.settings.group import CommaList, Group


def _fit_for_a_header(key: SecretStr) -> SecretStr:
    text = key.get_secret_value().strip()
    if not (text.isascii() and text.isprintable()):
        raise ValueError("use printable ASCII characters only")
    return SecretStr(text)


class AtlasSettings(Group):
    """RIPE Atlas and public data"""

    atlas_api_url: str = Field("https://atlas.ripe.net/api/v2/", pattern="^https?://")
    """The base address of the Atlas REST API."""
    atlas_stream_url: str = Field("wss://atlas-stream.ripe.net/stream/", pattern="^wss?://")
    """The address of the Atlas result stream."""
    atlas_key: Annotated[SecretStr, AfterValidator(_fit_for_a_header)] | None = None
    """An Atlas API key, for measurements that are not public."""
    atlas_window_seconds: PositiveInt = 86_400
    """The longest span of results that one request asks for."""
    atlas_overlap_seconds: PositiveInt = 1_800
    """How far back a gap is filled at once, from before it began, since probes report late."""
    atlas_late_seconds: PositiveInt = 93_600
    """How long after its time a result is still sought. Atlas has been a day behind."""
    atlas_retry_seconds: PositiveFloat = 1
    """The first wait after a failure. Each further one is twice as long, up to 300 times this."""
    prefix_table_urls: CommaList = (
        "https://www.ris.ripe.net/dumps/riswhoisdump.IPv4.gz",
        "https://www.ris.ripe.net/dumps/riswhoisdump.IPv6.gz",
    )
    """What `hopscope prefixes download` fetches."""
