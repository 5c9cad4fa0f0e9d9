"""The form of a log's lines. Django's settings name this module, so it imports nothing of Django."""

import json
import logging
import os
from contextvars import ContextVar
from datetime import UTC, datetime

# The request that this thread is serving, or that started the job that it is doing.
request_id: ContextVar[str] = ContextVar("request_id", default="")


class Formatter(logging.Formatter):
    """One JSON object a line if CLREGISTER_LOG_FORMAT is json, or else plain text.

    `extra={"facts": {...}}` adds fields to the object.
    """

    def __init__(self) -> None:
        super().__init__("{asctime} {levelname} {name} {message}{tag}", style="{")
        self.as_json = os.environ.get("CLREGISTER_LOG_FORMAT") == "json"

    def format(self, record: logging.LogRecord) -> str:
        # Django logs some failures after the request has left our middleware.
        known = request_id.get() or getattr(getattr(record, "request", None), "id", "")
        if not self.as_json:
            record.tag = f" [{known}]" if known else ""
            return super().format(record)
        line: dict[str, str | float | None] = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname,
            "logger": record.name,
            "process": record.process,
            "request_id": known or None,
            "message": record.getMessage(),
            **getattr(record, "facts", {}),
        }
        if record.exc_info:
            line["traceback"] = self.formatException(record.exc_info)
        return json.dumps(line, default=str)
