"""The replies in a recording of `xpdr record`. Its interrogations say which register each one holds."""

from collections.abc import Iterable, Iterator

from xpdr.errors import InputError
from xpdr.formats.frame_logs.heard import Frame, Remarks
from xpdr.formats.recording import RecordingReader
from xpdr.schemas.events import InterrogationEvent
from xpdr.wire import downlink, uplink
from xpdr.wire.exact import SECOND
from xpdr.wire.notation import parse_frame


def read_journal(chunks: Iterable[bytes], remarks: Remarks) -> Iterator[Frame]:
    reader = RecordingReader(chunks)
    for number, entry in reader:
        if isinstance(entry, InterrogationEvent) and entry.frame and entry.reply:
            try:
                frame = _answer(entry.time_ns / SECOND, parse_frame(entry.reply), parse_frame(entry.frame))
            except InputError as error:
                remarks.damaged(f"line {number}", error)
            else:
                remarks.records += 1
                yield frame
    if reader.cut_off:
        remarks.note(reader.cut_off)
        remarks.cut_off = True


def _answer(time: float, reply: bytes, interrogation: bytes) -> Frame:
    asked = uplink.decode(interrogation)
    if asked.uf == 11 or not downlink.answers(reply, interrogation):
        return Frame(time, reply)
    return Frame(time, reply, asked.address, asked.register)
