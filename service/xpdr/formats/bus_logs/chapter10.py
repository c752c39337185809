"""IRIG 106 Chapter 10 files: the packets of ARINC 429 format 0. Other packets are skipped."""

import struct
from collections.abc import Collection, Iterator
from contextlib import closing
from typing import NamedTuple

from xpdr.errors import about
from xpdr.formats.bus_logs.source import BusLog, Encoding, Flaw, LogItem, Timed
from xpdr.formats.inputs import ByteStream, input_chunks
from xpdr.wire.arinc429 import has_odd_parity
from xpdr.wire.exact import SECOND

SYNC = b"\x25\xeb"

_HEADER = struct.Struct("<2xHII2xBB6s2x")
"""Channel, packet length, data length, flags, type, clock."""
_HEADER_HALVES = struct.Struct("<12H")
_RECORD = struct.Struct("<I4s")
_ARINC_429, _SETUP = 0x38, 0x01
_LONGEST_PACKET, _LONGEST_SETUP = 1 << 19, 1 << 27
_SECOND_HEADER, _OVERFLOW = 0x80, 0x10
_SUMS = ("", "B", "H", "I")
"""The width of the trailing sum, by the low two flags."""
_PARITY_ERROR, _FORMAT_ERROR = 1 << 22, 1 << 23
_TICK = 100
_STEP = 8192


class _PacketHeader(NamedTuple):
    channel: int
    length: int
    data_length: int
    flags: int
    type: int
    clock: bytes


class Chapter10(BusLog):
    encoding = Encoding(label_order="reversed")
    has_fixed_orders = True
    places = "byte"
    disorder = 2 * SECOND  # A recorder may hold a packet for a second, and the packet spans time too.

    def entries(self, wanted: Collection[str] = ()) -> Iterator[LogItem]:
        with about(self.name), closing(input_chunks(self.path, self.on_read)) as chunks:
            stream = ByteStream(chunks)
            while start := stream.ahead(_HEADER.size):
                offset = stream.offset
                if (header := _header(start)) is None:
                    _find_next_header(stream)
                    yield Flaw(f"byte {offset}", f"{stream.offset - offset} bytes are not a packet")
                    continue
                packet = stream.ahead(header.length) if header.type == _ARINC_429 else b""
                if packet and (damage := _damage(header, packet)):
                    # It may be shorter than it claims, so its length cannot show where the next starts.
                    _find_next_header(stream)
                    self.is_cut_off = len(packet) < header.length and not stream.ahead(1)
                    yield Flaw(f"byte {offset}", f"a packet of channel {header.channel} {damage}")
                elif not _skip(stream, header.length):
                    self.is_cut_off = True
                    yield Flaw(f"byte {offset}", "the last packet is cut off")
                elif packet:
                    yield from _words(header, packet, offset, wanted)

    def last_time(self) -> int | None:
        if not self.rereadable:
            return None
        return max((entry.time for entry in self.entries() if isinstance(entry, Timed)), default=None)


def _header(start: bytes) -> _PacketHeader | None:
    if len(start) < _HEADER.size or not start.startswith(SYNC):
        return None
    *halves, total = _HEADER_HALVES.unpack(start)
    header = _PacketHeader(*_HEADER.unpack(start))
    longest = _LONGEST_SETUP if header.type == _SETUP else _LONGEST_PACKET
    sound = sum(halves) & 0xFFFF == total and _HEADER.size + header.data_length <= header.length <= longest
    return header if sound else None


def _body_start(header: _PacketHeader) -> int:
    return _HEADER.size + (12 if header.flags & _SECOND_HEADER else 0)


def _damage(header: _PacketHeader, packet: bytes) -> str | None:
    if len(packet) < header.length:
        return "is cut off"
    body = packet[_body_start(header) :]
    if code := _SUMS[header.flags & 3]:
        width = struct.calcsize(code)
        *parts, total = struct.unpack_from(f"<{len(body) // width}{code}", body) or (None,)
        if sum(parts) % (1 << 8 * width) != total:
            return "has a wrong checksum"
    if 4 + _RECORD.size * int.from_bytes(body[:2], "little") > min(header.data_length, len(body)):
        return "counts more words than it holds"
    return None


def _words(header: _PacketHeader, packet: bytes, offset: int, wanted: Collection[str]) -> Iterator[LogItem]:
    if header.flags & _OVERFLOW:
        yield Flaw(
            f"byte {offset}", f"the recorder lost words of channel {header.channel} before this packet"
        )
    start = _body_start(header) + 4
    count = int.from_bytes(packet[start - 4 : start - 2], "little")
    time = _TICK * int.from_bytes(header.clock, "little")
    for index, (prefix, word) in enumerate(_RECORD.iter_unpack(packet[start : start + _RECORD.size * count])):
        if index:
            time += _TICK * (prefix & 0xFFFFF)
        channel = f"{header.channel}.{prefix >> 24}"
        # The first and the last word of each packet show how long the log runs.
        if wanted and channel not in wanted and 0 < index < count - 1:
            continue
        place = offset + start + _RECORD.size * index
        # A word whose parity is plainly wrong is left to --parity, as from any other source.
        if prefix & _FORMAT_ERROR or (prefix & _PARITY_ERROR and has_odd_parity(int.from_bytes(word))):
            yield Flaw(f"byte {place}", "the recorder marks the word as an error", channel)
        else:
            yield Timed(time, word, channel, place)


def _skip(stream: ByteStream, size: int) -> bool:
    """False if the file ends first. A packet can be too long to hold in memory."""
    while size and (taken := len(stream.take(min(size, _STEP)))):
        size -= taken
    return not size


def _find_next_header(stream: ByteStream) -> None:
    """Moves on to the next sound header, or to the end."""
    stream.take(1)
    while (start := stream.ahead(_HEADER.size)) and not _header(start):
        ahead = stream.ahead(_STEP)
        found = ahead.find(SYNC, 1)
        stream.take(found if found > 0 else max(len(ahead) - 1, 1))
