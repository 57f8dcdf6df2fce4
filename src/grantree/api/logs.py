"""Logs as one JSON object a line, so that no user's text can forge an entry."""

import json
import logging
import re
from datetime import UTC, datetime
from typing import Any, Final

from grantree.model.secrets import SERVICE_KEY, USER_KEY
from grantree.model.times import stamp

# A secret that is sent in place of an id, as in DELETE /keys/SECRET, keeps only its id.
_SECRET: Final = re.compile(rf"((?:{SERVICE_KEY}|{USER_KEY})_[0-9a-f]{{16}}_)[0-9a-f]+")


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": stamp(datetime.fromtimestamp(record.created, UTC)),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        return _SECRET.sub(r"\1...", json.dumps(entry))


def log_config(level: str) -> dict[str, Any]:
    return {
        "version": 1,
        "disable_existing_loggers": False,
        "formatters": {"json": {"()": JsonFormatter}},
        "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "json"}},
        "root": {"handlers": ["stderr"], "level": "WARNING"},
        "loggers": {
            "grantree": {"level": level.upper()},
            "grantree.decisions": {"level": "INFO"},
        },
    }
