"""What captured packets carry: takes off the headers of the link, IP and UDP, and joins IP's fragments."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from xpdr.formats.frame_logs.pcap import CapturedPacket

_ETHERNET = 1
_TYPED_LINKS = {_ETHERNET: (12, 14), 104: (2, 4), 113: (14, 16), 276: (0, 20)}
"""Where the EtherType is and where the header ends, for Ethernet, Cisco HDLC and Linux's cooked captures."""
_IP_LINKS = {0: 4, 12: 0, 14: 0, 101: 0, 108: 4, 228: 0, 229: 0}
"""The bytes before IP, for loopbacks and raw IP."""
_VLAN_TYPES = (0x8100, 0x88A8, 0x9100)
_IP_TYPES = (0x0800, 0x86DD)
_LONGEST_LLC, _LLC_HEADER = 1500, 3
_TCP, _UDP, _FRAGMENT, _AUTHENTICATION = 6, 17, 44, 51
_EXTENSIONS = (0, 43, 60, _AUTHENTICATION)
_UDP_HEADER = 8

_FRAGMENT_SECONDS = 30
_MOST_DATAGRAMS_HELD = 256
_MOST_BYTES_IN_FRAGMENTS = 1 << 17

_SNAPPED = "the capture's snap length cut the packet short; capture with tcpdump -s 0"
_INCOMPLETE = "fragments of the datagram are missing, as when a capture is filtered by port"


class Payload(NamedTuple):
    time: float | None
    offset: int
    data: bytes
    carrier: str = ""
    """The protocol that it is in, unless it is a datagram of UDP or LLC."""
    port: int = 0
    missing: int = 0
    cause: str = ""
    """Why so many bytes are missing from its end."""


@dataclass
class _Fragments:
    """Those of one datagram."""

    time: float | None
    offset: int
    protocol: int
    parts: dict[int, bytes] = field(default_factory=dict)
    held: int = 0
    size: int | None = None
    """Known once the last fragment has come."""
    is_joined: bool = False

    def add(self, start: int, data: bytes, is_last: bool) -> bytes | None:
        """Returns the datagram if this fragment completes it. A copy of a fragment changes nothing."""
        if start in self.parts:
            return None
        self.parts[start] = data
        self.held += len(data)
        if is_last:
            self.size = start + len(data)
        if self.size is None or self.held < self.size:
            return None
        whole = bytearray()
        for at, part in sorted(self.parts.items()):
            if at > len(whole):
                return None
            whole[at : at + len(part)] = part
        self.is_joined = True
        return bytes(whole)

    def can_take(self, time: float | None, start: int, data: bytes) -> bool:
        """If not, the fragment is of a later datagram that has the same identification."""
        if start in self.parts:
            return self.parts[start] == data
        is_recent = abs((time or 0) - (self.time or 0)) <= _FRAGMENT_SECONDS
        return is_recent and not self.is_joined and self.held < _MOST_BYTES_IN_FRAGMENTS

    def loss(self) -> Iterator[Payload]:
        """An incomplete datagram is given up late, so only enough of it is kept to show what it was."""
        if self.is_joined or self.protocol != _UDP:
            return
        if 0 in self.parts:
            yield _udp(self.time, self.offset, self.parts[0][: _UDP_HEADER + 3], _INCOMPLETE)
        else:
            yield Payload(self.time, self.offset, b"", missing=self.size or self.held, cause=_INCOMPLETE)


def payloads(packets: Iterable[CapturedPacket]) -> Iterator[Payload]:
    reader = _PacketReader()
    for packet in packets:
        yield from reader.read(packet)
    for fragments in reader.held.values():
        yield from fragments.loss()


class _PacketReader:
    def __init__(self) -> None:
        self.held: dict[bytes, _Fragments] = {}
        """By addresses and identification, oldest first. Joined ones stay, since copies may yet come."""

    def read(self, packet: CapturedPacket) -> Iterator[Payload]:
        time, offset, data, link = packet
        if link in _IP_LINKS:
            yield from self._ip(time, offset + _IP_LINKS[link], data[_IP_LINKS[link] :])
            return
        if link not in _TYPED_LINKS:
            yield Payload(time, offset, data, f"link type {link}")
            return
        type_at, at = _TYPED_LINKS[link]
        while (kind := int.from_bytes(data[type_at : type_at + 2])) in _VLAN_TYPES:
            type_at, at = at + 2, at + 4
        if kind in _IP_TYPES:
            yield from self._ip(time, offset + at, data[at:])
        elif link == _ETHERNET and kind <= _LONGEST_LLC:  # In IEEE 802.3 it is the length.
            yield Payload(time, offset + at + _LLC_HEADER, data[at + _LLC_HEADER : at + kind])
        else:
            yield Payload(time, offset + at, data[at:], f"EtherType {kind:04X}")

    def _ip(self, time: float | None, offset: int, data: bytes) -> Iterator[Payload]:
        head = data[:40].ljust(40, b"\0")
        if head[0] >> 4 == 4:
            # A network card that cuts TCP into segments itself leaves the length at 0.
            protocol, at, end = head[9], 4 * (head[0] & 0xF), int.from_bytes(head[2:4]) or len(data)
            place = int.from_bytes(head[6:8])
            key, start, is_last = (
                head[12:20] + head[4:6] + head[9:10],
                8 * (place & 0x1FFF),
                not place & 0x2000,
            )
        elif head[0] >> 4 == 6:
            protocol, at = _after_extensions(head[6], data, 40)
            key, start, is_last, end = b"", 0, True, 40 + int.from_bytes(head[4:6])
            if protocol == _FRAGMENT and len(data) >= at + 8:
                place = int.from_bytes(data[at + 2 : at + 4])
                key, start, is_last = head[8:] + data[at + 4 : at + 8], place & 0xFFF8, not place & 1
                protocol, at = data[at], at + 8
        else:
            return
        body, offset = data[at:end], offset + at
        if not start and (is_last or len(data) < end):
            yield _transported(time, offset, protocol, body)
        elif body and len(data) >= end:
            yield from self._make_room(key, time, start, body)
            fragments = self.held.setdefault(key, _Fragments(time, offset, protocol))
            if whole := fragments.add(start, body, is_last):
                yield _transported(time, fragments.offset, protocol, whole)

    def _make_room(self, key: bytes, time: float | None, start: int, data: bytes) -> Iterator[Payload]:
        if key in self.held and not self.held[key].can_take(time, start, data):
            yield from self.held.pop(key).loss()
        elif key not in self.held and len(self.held) >= _MOST_DATAGRAMS_HELD:
            yield from self.held.pop(next(iter(self.held))).loss()


def _after_extensions(protocol: int, data: bytes, at: int) -> tuple[int, int]:
    """The protocol that follows IPv6's extension headers, and where it starts."""
    while protocol in _EXTENSIONS and at + 2 <= len(data):
        length = 4 * (data[at + 1] + 2) if protocol == _AUTHENTICATION else 8 * (data[at + 1] + 1)
        protocol, at = data[at], at + length
    return protocol, at


def _transported(time: float | None, offset: int, protocol: int, data: bytes) -> Payload:
    protocol, at = _after_extensions(protocol, data, 0)
    if protocol == _UDP:
        return _udp(time, offset + at, data[at:], _SNAPPED)
    if protocol == _TCP:
        at += 4 * (int.from_bytes(data[at + 12 : at + 13]) >> 4)
    return Payload(time, offset + at, data[at:], "TCP" if protocol == _TCP else f"IP protocol {protocol}")


def _udp(time: float | None, offset: int, data: bytes, cause: str) -> Payload:
    port, size = int.from_bytes(data[2:4]), int.from_bytes(data[4:6])
    return Payload(
        time, offset + _UDP_HEADER, data[_UDP_HEADER:size], "", port, max(size - len(data), 0), cause
    )
