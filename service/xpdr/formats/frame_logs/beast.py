"""Beast: a receiver's frames in binary, each with the count of its clock.

A message starts with the byte 1A and its type, and any other 1A in it comes twice. The types are those of
the Mode-S Beast and the Radarcape, and those that readsb adds (its `net_io.c`).
"""

import re
from collections.abc import Iterable, Iterator

from xpdr.formats.frame_logs.clocks.counters import CountedFrame, CountReader
from xpdr.formats.frame_logs.heard import Frame, Remarks

_BYTE = rb"(?:[^\x1a]|\x1a\x1a)"
_MESSAGE = re.compile(
    rb"""\x1a(?:
        (?P<frame> 3(?:[^\x1a]{21}|%(byte)b{21}) | 2(?:[^\x1a]{14}|%(byte)b{14}) )  # The first way is faster.
        | \xe3 (?P<receiver> %(byte)b{8} )
        | \xe8 (?P<unix_time> .{8} )            # Milliseconds, low byte first, in which 1A comes only once.
        | 4 (?P<status> %(byte)b{21} )
        | 1 %(byte)b{9}                         # Mode A/C.
        | 5 %(byte)b{21}                        # A Radarcape's position.
        | \xe4 [-\w]{28,36} | P %(byte)b{3} | W [^\x1a]  # readsb's feeder, ping and command.
        | [45H] %(byte)b{0,260}+ (?=\x1a)       # Other receivers' messages, which end where the next starts.
    )"""
    % {b"byte": _BYTE},
    re.VERBOSE | re.DOTALL,
)
_STARTED_MESSAGE = re.compile(rb"\x1a(?:[1-5\xe3\xe4\xe8]|\Z)")
_LONGEST_MESSAGE = 522
_COUNT_AND_LEVEL = 7
_GPS_SETTING = 0x10
"""This bit of a Radarcape's status says that it stamps frames with GPS time."""
_UNIX_MILLISECONDS = range(10**11, 10**13)


def is_beast(start: bytes) -> bool:
    """A feed that was joined midway starts inside a message."""
    return bool(_MESSAGE.match(start)) or len(_MESSAGE.findall(start)) > len(start) / 100


def read_beast(chunks: Iterable[bytes], remarks: Remarks, counter: str | None = None) -> Iterator[Frame]:
    reader = CountReader(remarks, counter)
    return reader.timed(_counted_frames(_messages(chunks, remarks), reader))


def _counted_frames(messages: Iterable[re.Match[bytes]], reader: CountReader) -> Iterator[CountedFrame]:
    """The receiver and the Unix time hold until the next message of their kind."""
    receiver, unix_time = "", None
    for message in messages:
        kind = message.lastgroup
        if kind is None:
            continue
        body = message[kind].replace(b"\x1a\x1a", b"\x1a")
        if kind == "frame":
            is_short = body[8] < 0x80  # Some recorders put a short frame into a long message.
            yield int.from_bytes(body[1:7]), body[8:15] if is_short else body[8:], receiver, unix_time
        elif kind == "receiver":
            receiver = f"receiver {body.hex()}"
        elif kind == "status":
            reader.stated = "gps" if body[_COUNT_AND_LEVEL] & _GPS_SETTING else "12MHz"
        elif (milliseconds := int.from_bytes(message[kind], "little")) in _UNIX_MILLISECONDS:
            unix_time = milliseconds / 1000


def _messages(chunks: Iterable[bytes], remarks: Remarks) -> Iterator[re.Match[bytes]]:
    buffer, offset, sound_until = b"", 0, 0

    def lose(until: int) -> None:
        remarks.damaged(f"byte {sound_until:,}", "this is not a whole Beast message")
        remarks.lost_bytes += until - sound_until

    for chunk in chunks:
        buffer += chunk
        remarks.bytes += len(chunk)
        for match in _MESSAGE.finditer(buffer):
            start, end = match.span()
            if offset + start > sound_until:
                lose(until=offset + start)
            sound_until = offset + end
            yield match
        used = max(sound_until - offset, len(buffer) - _LONGEST_MESSAGE, 0)
        buffer, offset = buffer[used:], offset + used
    if offset + len(buffer) > sound_until:
        lose(until=offset + len(buffer))
        remarks.cut_off |= bool(_STARTED_MESSAGE.match(buffer))
