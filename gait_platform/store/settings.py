"""Reads a home's settings from its settings.yaml. GAIT_<KEY> environment variables override it."""

import os
import re
from typing import Any, Literal
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo

from pydantic import Field, ValidationError, ValidationInfo, field_validator

from gait_platform.errors import StudyError
from gait_platform.readers.spec import Settings
from gait_platform.store.home import Home
from gait_platform.study.config import explain, read_yaml

_WEB = ("http://", "https://")
_CRON_RANGES = (range(60), range(24), range(1, 32), range(1, 13), range(8))


class HomeSettings(Settings):
    workers: int | None = Field(None, ge=1)
    dask_scheduler: str | None = None
    dagster_database_url: str | None = None
    mlflow_database_url: str | None = None
    mlflow_tracking_uri: str | None = None
    nightly_at: str = "0 2 * * *"
    nightly_timezone: str = "UTC"
    settle_s: float = Field(30, ge=0)
    dagster_port: int = Field(3000, ge=1, le=65535)
    mlflow_port: int = Field(5000, ge=1, le=65535)
    reports_port: int = Field(8000, ge=1, le=65535)
    webhook_url: str | None = Field(None, repr=False)
    webhook_format: Literal["json", "teams", "discord"] | None = None
    heartbeat_url: str | None = Field(None, repr=False)
    keep_history_days: int | None = Field(30, ge=1)
    max_log_mb: float = Field(10, gt=0)

    @field_validator("nightly_at", mode="before")
    @classmethod
    def _as_cron(cls, time: Any) -> str:
        if isinstance(time, int) and time >= 60:  # YAML reads 23:30 as a number in base 60
            time = f"{time // 60}:{time % 60:02}"
        if clock := re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)", str(time)):
            return f"{int(clock[2])} {int(clock[1])} * * *"
        fields = str(time).split()
        if len(fields) != len(_CRON_RANGES) or not all(map(_is_cron_field, fields, _CRON_RANGES)):
            raise ValueError(f"'{time}' is neither a time such as 02:00 nor a cron expression.")
        return str(time)

    @field_validator("dagster_database_url", "mlflow_database_url")
    @classmethod
    def _with_driver(cls, url: str | None) -> str | None:
        """Selects psycopg2, the driver that Dagster installs, instead of SQLAlchemy's default."""
        if url and url.startswith(_WEB):
            raise ValueError(
                "this is not a database URL. A server's address is `mlflow_tracking_uri`."
            )
        return url and re.sub(r"^postgres(ql)?://", "postgresql+psycopg2://", url)

    @field_validator("mlflow_tracking_uri")
    @classmethod
    def _check_server(cls, uri: str | None, others: ValidationInfo) -> str | None:
        if uri and not uri.startswith(_WEB):
            raise ValueError("give the server's address, as in https://mlflow.example.org.")
        if uri and others.data.get("mlflow_database_url"):
            raise ValueError("a server has a database of its own. Remove `mlflow_database_url`.")
        return uri

    @field_validator("webhook_url", "heartbeat_url")
    @classmethod
    def _check_address(cls, url: str | None) -> str | None:
        if url and not (url.startswith(_WEB) and urlsplit(url).hostname):
            raise ValueError("give a web address, as in https://hooks.example.org/gait.")
        return url

    @field_validator("nightly_timezone")
    @classmethod
    def _check_timezone(cls, name: str) -> str:
        try:
            return ZoneInfo(name).key
        except (KeyError, ValueError, OSError):
            raise ValueError(f"'{name}' is not a time zone such as Europe/Zurich.") from None


def _is_cron_field(field: str, allowed: range) -> bool:
    items = [re.fullmatch(r"(?:\*|(\d+)(?:-(\d+))?)(?:/[1-9]\d*)?", i) for i in field.split(",")]
    return all(item and all(int(n) in allowed for n in item.groups() if n) for item in items)


def read_settings(home: Home) -> HomeSettings:
    written = (read_yaml(home.settings_file) if home.settings_file.exists() else None) or {}
    variables = {key: os.environ.get(f"GAIT_{key.upper()}") for key in HomeSettings.model_fields}
    given = {key: value for key, value in variables.items() if value}
    try:
        return HomeSettings.model_validate(
            written | given if isinstance(written, dict) else written
        )
    except ValidationError as error:
        keys = [str(found["loc"][0]) for found in error.errors() if found["loc"]]
        hints = [f"GAIT_{key.upper()} sets {key}." for key in keys if key in given]
        raise StudyError(*explain(error, home.settings_file), *hints) from None
