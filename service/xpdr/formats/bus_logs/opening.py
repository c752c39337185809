"""Chooses the reader of a bus log."""

from pathlib import Path

from xpdr.errors import InputError, about
from xpdr.formats.bus_logs.chapter10 import SYNC, Chapter10
from xpdr.formats.bus_logs.source import BusLog
from xpdr.formats.bus_logs.text_log import TextLog
from xpdr.formats.bus_map import BusEndpoint
from xpdr.formats.inputs import STDIN, open_input

_CHAPTER_10 = (".ch10", ".c10")


def bus_log_for(end: BusEndpoint) -> BusLog:
    path = Path(end.at)
    if end.at != STDIN and (path.is_dir() or not path.exists()):
        cause = "it is a folder" if path.is_dir() else "there is no such file"
        raise InputError(f"{path}: {cause}; give a bus log, - for stdin, or an adapter's URL")
    if path.suffix.lower() in _CHAPTER_10 or (end.at != STDIN and _starts_with_sync(path)):
        return Chapter10(end.at)
    return TextLog(end.at, end.columns, end.interval)


def _starts_with_sync(path: Path) -> bool:
    if not path.is_file():
        return False
    with about(path), open_input(path) as file:
        return file.read(len(SYNC)) == SYNC
