"""What the store, the follower and the API say about a followed measurement."""

from enum import Enum


class FollowState(Enum):
    """How the following of an Atlas measurement stands."""

    STARTING = "STARTING"
    """No server has taken it up yet."""
    CATCHING_UP = "CATCHING_UP"
    """Earlier results are being fetched."""
    STREAMING = "STREAMING"
    """Results are stored as they arrive."""
    POLLING = "POLLING"
    """The measurement is not public, so results are fetched every minute."""
    RETRYING = "RETRYING"
    """Something failed and will be tried again. Nothing is lost meanwhile."""
    FINISHED = "FINISHED"
    """The measurement has ended and its results are stored. Late ones are sought for a day."""
    FAILED = "FAILED"
    """Atlas refused it. Follow it again once the cause is gone."""
