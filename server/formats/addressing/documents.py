"""JSON files that are one object and no list of records, and so must be read whole."""

from typing import BinaryIO, TypeVar

import msgspec

from server.errors import BadInputError, TooLargeError
from server.formats.text.code_pages import decode_record
from server.formats.text.json_records import UNREADABLE

_Shape = TypeVar("_Shape")


def whole_document(stream: BinaryIO, shape: type[_Shape], *, max_bytes: int = 32 << 20) -> _Shape:
    text = stream.read(max_bytes + 1)
    if len(text) > max_bytes:
        raise TooLargeError(
            f"The JSON object is over the limit of {max_bytes:,} bytes. Save it as a list or CSV."
        )
    try:
        return msgspec.json.decode(text if text.isascii() else decode_record(text), type=shape)
    except UNREADABLE as error:
        raise BadInputError(f"The JSON object cannot be read: {error}. Fetch it again.") from None
