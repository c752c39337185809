"""Builds captures and recorders' wrappers, for the seeds and the tests."""

import struct
from collections.abc import Iterable

ETHERNET, UDP = bytes(12) + b"\x08\x00", 17


def udp(payload: bytes, port: int = 8600) -> bytes:
    return struct.pack(">3H2x", port, port, 8 + len(payload)) + payload


def ipv4(body: bytes, number: int = 0, start: int = 0, has_more: bool = False, protocol: int = UDP) -> bytes:
    place = has_more << 13 | start // 8
    return struct.pack(">Bx3H2B10x", 0x45, 20 + len(body), number, place, 64, protocol) + body


def ipv6(body: bytes, number: int = 0, start: int = 0, has_more: bool = False) -> bytes:
    """With a hop-by-hop header, and a fragment header."""
    headers = struct.pack(">B7xBxHI", 44, UDP, start | has_more, number)
    return struct.pack(">B3xH2B32x", 0x60, len(headers + body), 0, 64) + headers + body


def fragments(datagram: bytes, number: int, size: int, version: int = 4) -> list[bytes]:
    ip = ipv4 if version == 4 else ipv6
    starts = range(0, len(datagram), size)
    return [ip(datagram[at : at + size], number, at, at + size < len(datagram)) for at in starts]


def capture(packets: Iterable[bytes], link: int = 101, time: float = 0, snap: int = 65_535) -> bytes:
    """A big-endian pcap file. Link type 101 is IP with no header before it."""
    stamp = int(time), round(time % 1 * 1e6)
    records = (struct.pack(">4I", *stamp, len(each[:snap]), len(each)) + each[:snap] for each in packets)
    return struct.pack(">I2H4I", 0xA1B2C3D4, 2, 4, 0, 0, snap, link) + b"".join(records)


def pcapng(packets: Iterable[tuple[int, bytes]], order: str = "<") -> bytes:
    """From Unix times in nanoseconds, and Ethernet frames."""

    def block(kind: int, body: bytes) -> bytes:
        size = struct.pack(f"{order}I", 12 + len(body) + -len(body) % 4)
        return struct.pack(f"{order}I", kind) + size + body + bytes(-len(body) % 4) + size

    section = block(0x0A0D0D0A, struct.pack(f"{order}I2Hq", 0x1A2B3C4D, 1, 0, -1))
    interface = block(1, struct.pack(f"{order}2HI2HB7x", 1, 0, 0, 9, 1, 9))
    heads = (
        (struct.pack(f"{order}5I", 0, *divmod(ns, 1 << 32), len(data), len(data)), data)
        for ns, data in packets
    )
    return section + interface + b"".join(block(6, head + data) for head, data in heads)


def final(blocks: bytes, head: int = 8) -> bytes:
    return (head + len(blocks) + 4).to_bytes(2).ljust(head, b"\1") + blocks + b"\xa5" * 4


def oradis(blocks: bytes) -> bytes:
    return struct.pack(">HI", 6 + len(blocks), 36_000_000) + blocks


def gps(blocks: Iterable[bytes]) -> bytes:
    return b"\xcd" * 2200 + b"".join(block + bytes(range(10)) for block in blocks)
