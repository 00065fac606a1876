"""An announced AS path, as it is read and stored."""

from msgspec import Struct


class BgpPath(Struct, gc=False):
    path: tuple[int, ...]
    """As written, usually with the origin last. Empty for a withdrawal."""
    prefix: str = ""
    """In its canonical spelling; empty when the file names none."""
    peer: str = ""
    """The collector's peer; empty when the file names none."""
    time: float = 0.0
    """Unix seconds; 0 when the file gives none."""
