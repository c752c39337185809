"""The packets in a pcap or pcapng file."""

import struct
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from xpdr.errors import InputError
from xpdr.formats.frame_logs.heard import Remarks
from xpdr.formats.frame_logs.pieces import pieces
from xpdr.formats.inputs import ByteStream

_PCAP_MAGICS = {
    b"\xd4\xc3\xb2\xa1": ("<", 1e-6),
    b"\x4d\x3c\xb2\xa1": ("<", 1e-9),
    b"\xa1\xb2\xc3\xd4": (">", 1e-6),
    b"\xa1\xb2\x3c\x4d": (">", 1e-9),
}
"""Each with the byte order, and the resolution of the times."""
_PCAPNG_MAGIC = b"\n\r\r\n"

_LONGEST = 1 << 18
_DAY = 86_400
_INTERFACE, _SIMPLE_PACKET, _ENHANCED_PACKET = 1, 3, 6
_RESOLUTION_OPTION = 9


class CapturedPacket(NamedTuple):
    time: float | None
    offset: int
    data: bytes
    link: int


def is_capture(start: bytes) -> bool:
    return start[:4] in (*_PCAP_MAGICS, _PCAPNG_MAGIC)


def read_capture(start: bytes, chunks: Iterable[bytes], remarks: Remarks) -> Iterator[CapturedPacket]:
    """`start` is the start of the file, which the chunks also hold."""
    return (_read_pcapng if start.startswith(_PCAPNG_MAGIC) else _read_pcap)(chunks, remarks)


def _read_pcap(chunks: Iterable[bytes], remarks: Remarks) -> Iterator[CapturedPacket]:
    stream = ByteStream(chunks)
    header = stream.take(24)
    if len(header) < 24:
        raise InputError("the capture is cut off in its header")
    order, resolution = _PCAP_MAGICS[header[:4]]
    link = struct.unpack(f"{order}I", header[20:])[0] & 0xFFFF
    last: int | None = None

    def size_of(stream: ByteStream) -> int:
        time, _, kept, sent = struct.unpack(f"{order}4I", stream.ahead(16).ljust(16, b"\0"))
        is_far = stream.is_lost and last is not None and abs(time - last) > _DAY
        if is_far or not 0 < kept <= sent <= _LONGEST or len(stream.ahead(16 + kept)) < 16 + kept:
            return 0
        return int(16 + kept)

    for offset, packet in pieces(stream, size_of, "packet", remarks):
        last, fraction = struct.unpack_from(f"{order}2I", packet)
        yield CapturedPacket(last + fraction * resolution, offset + 16, packet[16:], link)


def _read_pcapng(chunks: Iterable[bytes], remarks: Remarks) -> Iterator[CapturedPacket]:
    order = "<"
    interfaces: list[tuple[int, float]] = []

    def size_of(stream: ByteStream) -> int:
        nonlocal order
        start = stream.ahead(12).ljust(12, b"\0")
        if start.startswith(_PCAPNG_MAGIC):
            order = ">" if start[8:] == b"\x1a\x2b\x3c\x4d" else "<"
        size: int = struct.unpack_from(f"{order}I", start, 4)[0]
        is_sound = 12 <= size <= _LONGEST and size % 4 == 0 and stream.ahead(size)[size - 4 :] == start[4:8]
        return size if is_sound else 0

    for offset, block in pieces(ByteStream(chunks), size_of, "pcapng block", remarks):
        kind, first, high, low, kept = struct.unpack_from(f"{order}I4x4I", block.ljust(24, b"\0"))
        if block.startswith(_PCAPNG_MAGIC):
            interfaces.clear()
        elif kind == _INTERFACE:
            interfaces.append((struct.unpack_from(f"{order}H", block, 8)[0], _resolution(block, order)))
        elif kind == _SIMPLE_PACKET and interfaces:
            yield CapturedPacket(None, offset + 12, block[12:-4], interfaces[0][0])
        elif kind == _ENHANCED_PACKET and first < len(interfaces):
            link, resolution = interfaces[first]
            yield CapturedPacket((high << 32 | low) * resolution, offset + 28, block[28 : 28 + kept], link)
        elif kind in (_SIMPLE_PACKET, _ENHANCED_PACKET):
            remarks.damaged(
                f"byte {offset:,}", "the packet is of an interface that the file does not describe"
            )
            remarks.lose(len(block))


def _resolution(interface: bytes, order: str) -> float:
    at = 16
    while at + 8 < len(interface):
        option, length = struct.unpack_from(f"{order}2H", interface, at)
        if option == _RESOLUTION_OPTION:
            power = interface[at + 4]
            return 0.5 ** (power & 0x7F) if power & 0x80 else 0.1**power
        at += 4 + (length + 3) // 4 * 4
    return 1e-6
