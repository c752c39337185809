"""`xpdr.decode`: a row for each frame of a recording, with the column names of a truth set."""

import logging
from collections.abc import Iterator
from typing import Unpack

from xpdr.errors import InputError
from xpdr.formats.frame_logs.opening import FrameLog
from xpdr.judges.inspection.arguments import Paths, refuse_unknown_options
from xpdr.judges.inspection.row_columns import DecodedRow
from xpdr.judges.inspection.row_queue import RowQueue
from xpdr.judges.inspection.sources import SourceOptions, Sources

_log = logging.getLogger("xpdr.decode")
_log.addHandler(logging.NullHandler())  # Nothing is printed unless the program sets up logging.


def decode(sources: Paths, **options: Unpack[SourceOptions]) -> Iterator[DecodedRow]:
    """Yields a dict for each frame of one or several recordings, in the order in which they are inspected.

    The arguments are those of `inspect`, and are checked at once. The sources are read when the first row is
    asked for. Bad input raises `InputError`.
    """
    refuse_unknown_options(options, SourceOptions.__annotations__)
    return _decoded_rows(Sources(sources, options))


def _decoded_rows(sources: Sources) -> Iterator[DecodedRow]:
    queue = RowQueue(sources.addresses)
    rows: list[DecodedRow] = []
    with sources.recordings() as recordings:
        for _, clock, reception in queue.follow(sources.heard_in(recordings), rows.extend):
            yield from rows
            rows.clear()
            queue.inspector.take(clock, reception)
    yield from rows
    for source in sources.logs:
        _report_remarks(source)
    sources.refuse_unused_clock(source.remarks for source in sources.logs)
    for doubt in (doubt for recording in recordings for doubt in recording.doubts):
        _log.warning("%s", doubt)


def _report_remarks(source: FrameLog) -> None:
    """There is no report to hold what the reader had to say, so it is logged."""
    remarks = source.remarks
    if remarks.damage and not remarks.records:
        raise InputError(f"{source.name}: nothing could be read; {remarks.damage[0]}")
    for note in remarks.notes:
        _log.info("%s: %s", source.name, note)
    for place in remarks.damage:
        _log.warning("%s: %s", source.name, place)
