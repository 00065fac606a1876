"""Settings of alarms and their delivery."""

from ipaddress import ip_network
from typing import Annotated

from pydantic import BeforeValidator, Field, PositiveInt, field_validator
from pydantic_settings import NoDecode

from server.settings.group import CommaList, Group, split_commas

_YEAR = 366 * 86_400
_Delays = tuple[Annotated[float, Field(ge=0, le=_YEAR)], ...]


class AlarmSettings(Group):
    """Alarms"""

    alarm_max_age_seconds: float = Field(3_600, gt=0, le=100 * _YEAR)
    """A change that is older than this when it is found is history, and raises no alarm."""
    alarm_hold_seconds: float = Field(120, ge=0, le=86_400)
    """How long at most an alarm waits for the rest of the round in which its event was found."""
    alarm_on_harmless_changes: bool = False
    """Raise warnings for changes of path that make nothing worse."""
    alarm_quiet_seconds: float = Field(86_400, ge=0, le=_YEAR)
    """A change that does no harm is the new normal after this long, and clears. 0: never."""
    alarm_silence_seconds: float = Field(30, ge=0, le=_YEAR)
    """The shortest silence of a probe that raises an alarm, however quick its rounds. 0: none."""
    alarm_min_migrants: PositiveInt = 10
    """The fewest clients that must leave an anycast site by unusual ways to raise an alarm."""
    receiver_allow_list: CommaList = ()
    """Addresses and prefixes that receivers may have; `public` allows all global ones."""
    delivery_timeout_seconds: float = Field(15, gt=0, le=300)
    """How long a receiver may take to answer."""
    delivery_retry_seconds: Annotated[_Delays, NoDecode, BeforeValidator(split_commas)] = (
        *(5, 30, 120, 600, 1_800),
        *(3_600, 7_200, 18_000, 36_000, 86_400),
    )
    """The pauses between the attempts of a delivery. After the last, it has failed."""
    delivery_log_days: int = Field(30, gt=0, le=36_600)
    """How long the finished deliveries of cleared alarms are kept."""
    alertmanager_repeat_seconds: float = Field(60, gt=0, le=3_600)
    """How often firing alerts are sent again."""
    max_metric_paths: int = Field(2_000, ge=0, le=1_000_000)
    """How many paths get series of their own in `/metrics`, four each."""
    system_id: str = "hopscope"
    """This installation's name in CloudEvents, TMF642 and Alertmanager."""
    public_url: str | None = None
    """Where people reach this server, for links in notifications."""

    @field_validator("receiver_allow_list")
    @classmethod
    def _holds_prefixes(cls, entries: tuple[str, ...]) -> tuple[str, ...]:
        for entry in set(entries) - {"public"}:
            ip_network(entry)
        return entries
