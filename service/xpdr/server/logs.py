"""The service's log, on stderr: plain lines, or one JSON object for each."""

import json
import logging
from datetime import UTC, datetime


class _Json(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "message": record.getMessage(),
        }
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        return json.dumps(entry)


def _is_ours_to_tell(record: logging.LogRecord) -> bool:
    """The libraries log these two mistakes of a client, one with a traceback. The client has been told."""
    return not str(record.msg).startswith(("Invalid UTF-8 sequence received", "socket.send() raised"))


def configure(level: str, as_json: bool) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Json() if as_json else logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
    handler.addFilter(_is_ours_to_tell)
    # Only our own logger follows the level: the libraries' debug output would show headers, and so the token.
    logging.basicConfig(level=logging.WARNING, handlers=[handler])
    logging.getLogger("xpdr").handlers.clear()
    logging.getLogger("xpdr").setLevel(level.upper())
