"""What every service shares: its `COVEY_*` settings and its log format."""

import json
import logging
import os
import re
from datetime import UTC, datetime
from typing import Literal, Self

from pydantic import SecretStr, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from covey.errors import BadInput, Problem

_STANDARD_FIELDS = {*vars(logging.makeLogRecord({})), "message", "asctime", "color_message"}
_SECRETS = re.compile(r"(?<=://)[^\s/\"]*(?=@)|(?<=Bearer )[^\s\"\\]+|\bcovey_[jkt]_[\w.-]+")


class ServiceSettings(BaseSettings):
    """Each is read from `COVEY_NAME`, or else from the file `covey_name` in `COVEY_SECRETS_DIR`."""

    model_config = SettingsConfigDict(env_prefix="covey_", env_ignore_empty=True)

    redis_url: SecretStr = SecretStr("redis://127.0.0.1:6379")
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    @classmethod
    def load(cls) -> Self:
        try:
            return cls(_secrets_dir=os.environ.get("COVEY_SECRETS_DIR") or None)
        except ValidationError as error:
            faults = (Problem(f"COVEY_{e['loc'][0]}".upper(), e["msg"]) for e in error.errors())
            raise BadInput(*faults) from None


def redact(text: str) -> str:
    """Hide the credentials in URLs, bearer tokens, and anything shaped like one of our keys."""
    return _SECRETS.sub("***", text)


class _JsonLines(logging.Formatter):
    def __init__(self, service: str) -> None:
        super().__init__()
        self._service = service

    def format(self, record: logging.LogRecord) -> str:
        ours = record.name.startswith("covey")
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "service": self._service,
            "action": record.getMessage() if ours else record.name,
        }
        if not ours:
            line["message"] = record.getMessage()
        line |= {
            name: value for name, value in vars(record).items() if name not in _STANDARD_FIELDS
        }
        if record.exc_info:
            line["traceback"] = self.formatException(record.exc_info)
        return redact(json.dumps(line, default=str))


def configure_logging(service: str, level: str = "info") -> None:
    """JSON lines on standard error. Log as `log.info("lease_won", extra={"fleet": name})`."""
    handler = logging.StreamHandler()
    handler.setFormatter(_JsonLines(service))
    logging.basicConfig(level=level.upper(), handlers=[handler], force=True)
