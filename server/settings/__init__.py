"""Every setting, each also read from the environment as `HOPSCOPE_<NAME>`."""

from pydantic import ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from server.errors import SetupError
from server.settings.alarms import AlarmSettings
from server.settings.anycast import AnycastSettings
from server.settings.atlas import AtlasSettings
from server.settings.events import EventSettings
from server.settings.limits import Limits
from server.settings.server import ServerSettings


class Settings(
    BaseSettings,
    ServerSettings,
    Limits,
    EventSettings,
    AnycastSettings,
    AtlasSettings,
    AlarmSettings,
):
    model_config = SettingsConfigDict(env_prefix="HOPSCOPE_", env_ignore_empty=True, frozen=True)


def read_settings(**flags: object) -> Settings:
    """The environment's settings, overridden by the flags that were given."""
    try:
        return Settings(**{name: v for name, v in flags.items() if v is not None})  # type: ignore[arg-type]
    except ValidationError as error:
        # Pydantic's own text would repeat the value, which may be a secret.
        faults = (
            f"HOPSCOPE_{'_'.join(map(str, fault['loc'])).upper()}: {fault['msg']}"
            for fault in error.errors()
        )
        raise SetupError("; ".join(faults)) from None
