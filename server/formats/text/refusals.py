"""The message for a file that is not what an import expected."""

from server.errors import BadInputError
from server.formats.text.files import first_line
from server.formats.text.kinds import looks_like


def wrong_file(kind: str, head: bytes, formats: str) -> BadInputError:
    """`head` is how the file starts, and `formats` lists those that `kind` reads."""
    if not head.strip():
        return BadInputError(f"The file is empty. These formats are read: {formats}.")
    other = looks_like(head)
    hint = "" if other in (None, kind) else f" It looks like {other}: import it as that kind."
    return BadInputError(
        f"The file holds no {kind} that can be read. It starts with {first_line(head)!r}.{hint} "
        f"These formats are read: {formats}."
    )
