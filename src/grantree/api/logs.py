"""Logs as one JSON object a line, so that no user's text can forge an entry."""

import json
import logging
import re
import sys
from contextlib import suppress
from typing import Any, Final

import msgspec

from grantree.model.secrets import SERVICE_KEY, USER_KEY
from grantree.model.times import now

# A secret that is sent in place of an id, as in DELETE /keys/SECRET, keeps only its id.
_SECRET: Final = re.compile(rf"((?:{SERVICE_KEY}|{USER_KEY})_[0-9a-f]{{16}}_)[0-9a-f]+")


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        fields = getattr(record, "fields", {})
        if record.exc_info:
            fields = fields | {"exception": self.formatException(record.exc_info)}
        return _line(record.levelname.lower(), record.name, record.getMessage(), fields)


def log_decision(fields: dict[str, Any]) -> None:
    """Written at once, whatever the log level. `logging` would cost more than the whole check."""
    with suppress(OSError):
        sys.stderr.write(_line("info", "grantree.decisions", "decision", fields) + "\n")


def _line(level: str, logger: str, message: str, fields: dict[str, Any]) -> str:
    time = now().isoformat(timespec="microseconds")[:-6] + "Z"
    entry = {"time": time, "level": level, "logger": logger, "message": message, **fields}
    try:
        text = msgspec.json.format(msgspec.json.encode(entry), indent=0).decode("ascii")
    except UnicodeError:  # The slower encoder escapes, and so U+2028 starts no line.
        text = json.dumps(entry)
    return _SECRET.sub(r"\1...", text) if SERVICE_KEY in text or USER_KEY in text else text


def log_config(level: str) -> dict[str, Any]:
    return {
        "version": 1,
        "disable_existing_loggers": False,
        "formatters": {"json": {"()": JsonFormatter}},
        "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "json"}},
        "root": {"handlers": ["stderr"], "level": "WARNING"},
        "loggers": {"grantree": {"level": level.upper()}},
    }
