"""`xpdr.decode`: a row for each frame of a recording, with the column names of a truth set."""

import logging
from collections.abc import Iterator

from xpdr.errors import InputError
from xpdr.formats.frame_logs.opening import FrameLog
from xpdr.judges.inspection.row_columns import DecodedRow
from xpdr.judges.inspection.row_queue import RowQueue
from xpdr.judges.inspection.run import Inspection, Paths, Texts

_log = logging.getLogger("xpdr.decode")
_log.addHandler(logging.NullHandler())  # Nothing is printed unless the program sets up logging.


def decode(sources: Paths, *, address: Texts = (), columns: Texts = ()) -> Iterator[DecodedRow]:
    """Yields a dict for each frame of one or several recordings, in the order in which they are inspected.

    The arguments are those of `inspect`, and are checked at once. The sources are read when the first row is
    asked for. Bad input raises `InputError`.
    """
    return _decoded_rows(Inspection(sources, address=address, columns=columns))


def _decoded_rows(inspection: Inspection) -> Iterator[DecodedRow]:
    queue = RowQueue(inspection.sources, inspection.addresses)
    rows: list[DecodedRow] = []
    for reception in queue.follow(inspection.read(), rows.extend):
        yield from rows
        rows.clear()
        queue.inspector.take(reception)
    yield from rows
    for source in inspection.sources:
        _report_remarks(source)


def _report_remarks(source: FrameLog) -> None:
    """There is no report to hold what the reader had to say, so it is logged."""
    remarks = source.remarks
    if remarks.damage and not remarks.records:
        raise InputError(f"{source.name}: nothing could be read; {remarks.damage[0]}")
    for note in remarks.notes:
        _log.info("%s: %s", source.name, note)
    for place in remarks.damage:
        _log.warning("%s: %s", source.name, place)
