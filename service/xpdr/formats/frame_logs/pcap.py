"""The UDP datagrams in a pcap or pcapng file."""

import struct
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from xpdr.errors import InputError
from xpdr.formats.frame_logs.heard import Remarks
from xpdr.formats.inputs import ByteStream

_PCAP_MAGICS = {
    b"\xd4\xc3\xb2\xa1": "<",
    b"\x4d\x3c\xb2\xa1": "<",
    b"\xa1\xb2\xc3\xd4": ">",
    b"\xa1\xb2\x3c\x4d": ">",
}
_PCAPNG_MAGIC = b"\n\r\r\n"

_LONGEST = 1 << 18
_DAY = 86_400
_ETHERNET = 1
_LINK_HEADERS = {0: 4, _ETHERNET: 14, 12: 0, 101: 0, 108: 4, 113: 16, 228: 0, 229: 0, 276: 20}
"""Bytes before IP, by link type: loopback, Ethernet, raw IP and Linux's cooked captures."""
_VLAN_TAGS = (b"\x81\x00", b"\x88\xa8")
_UDP = 17
_INTERFACE, _SIMPLE_PACKET, _ENHANCED_PACKET = 1, 3, 6
_RESOLUTION_OPTION = 9


class Datagram(NamedTuple):
    time: float | None
    """Unix time, to a second."""
    offset: int
    payload: bytes


def pieces(
    stream: ByteStream, size_of: Callable[[ByteStream], int], name: str, remarks: Remarks
) -> Iterator[tuple[int, bytes]]:
    """Cuts a stream into packets or blocks, each with its offset, and finds the next sound one after damage.

    `size_of` measures the piece that starts here, or gives 0 for damage.
    """
    while stream.ahead(1):
        if size := size_of(stream):
            yield stream.offset, stream.take(size)
        else:
            if not stream.is_lost:
                remarks.damaged(f"byte {stream.offset:,}", f"the {name} is damaged or cut off")
            stream.take(1)
        stream.is_lost = not size


def is_capture(start: bytes) -> bool:
    return start[:4] in (*_PCAP_MAGICS, _PCAPNG_MAGIC)


def read_capture(start: bytes, chunks: Iterable[bytes], remarks: Remarks) -> Iterator[Datagram]:
    """`start` is the start of the file, which the chunks also hold."""
    return (_read_pcapng if start.startswith(_PCAPNG_MAGIC) else _read_pcap)(chunks, remarks)


def _read_pcap(chunks: Iterable[bytes], remarks: Remarks) -> Iterator[Datagram]:
    stream = ByteStream(chunks)
    header = stream.take(24)
    if len(header) < 24:
        raise InputError("the capture is cut off in its header")
    order = _PCAP_MAGICS[header[:4]]
    link = _known_link(struct.unpack(f"{order}I", header[20:])[0] & 0xFFFF)
    last: int | None = None

    def size_of(stream: ByteStream) -> int:
        time, _, kept, sent = struct.unpack(f"{order}4I", stream.ahead(16).ljust(16, b"\0"))
        is_far = stream.is_lost and last is not None and abs(time - last) > _DAY
        if is_far or not 0 < kept <= sent <= _LONGEST or len(stream.ahead(16 + kept)) < 16 + kept:
            return 0
        return int(16 + kept)

    for offset, packet in pieces(stream, size_of, "packet", remarks):
        last = struct.unpack_from(f"{order}I", packet)[0]
        yield from _datagram(last, offset + 16, packet[16:], link)


def _read_pcapng(chunks: Iterable[bytes], remarks: Remarks) -> Iterator[Datagram]:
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
            yield from _datagram(None, offset + 12, block[12:-4], _known_link(interfaces[0][0]))
        elif kind == _ENHANCED_PACKET and first < len(interfaces):
            link, resolution = interfaces[first]
            yield from _datagram(
                (high << 32 | low) * resolution, offset + 28, block[28 : 28 + kept], _known_link(link)
            )
        elif kind in (_SIMPLE_PACKET, _ENHANCED_PACKET):
            remarks.damaged(
                f"byte {offset:,}", "the packet is of an interface that the file does not describe"
            )


def _resolution(interface: bytes, order: str) -> float:
    at = 16
    while at + 8 < len(interface):
        option, length = struct.unpack_from(f"{order}2H", interface, at)
        if option == _RESOLUTION_OPTION:
            power = interface[at + 4]
            return 0.5 ** (power & 0x7F) if power & 0x80 else 0.1**power
        at += 4 + (length + 3) // 4 * 4
    return 1e-6


def _known_link(link: int) -> int:
    if link not in _LINK_HEADERS:
        raise InputError(f"link type {link} is not read; capture on Ethernet, a loopback or Linux's any")
    return link


def _datagram(time: float | None, offset: int, packet: bytes, link: int) -> Iterator[Datagram]:
    """The UDP datagram that the packet starts, if it starts one."""
    at = _LINK_HEADERS[link]
    while link == _ETHERNET and packet[at - 2 : at] in _VLAN_TAGS:
        at += 4
    ip = packet[at : at + 10].ljust(10, b"\0")
    if ip[0] >> 4 == 4 and ip[9] == _UDP and not int.from_bytes(ip[6:8]) & 0x1FFF:
        at += 4 * (ip[0] & 0xF)
    elif ip[0] >> 4 == 6 and ip[6] == _UDP:
        at += 40
    else:
        return
    yield Datagram(time, offset + at + 8, packet[at + 8 : at + int.from_bytes(packet[at + 4 : at + 6])])
