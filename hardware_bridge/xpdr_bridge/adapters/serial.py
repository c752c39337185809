"""`serial://DEVICE`: words on a serial port. Each is in a frame, so a lost byte costs only one word."""

import asyncio
import errno
import re
from collections.abc import Callable, Iterable
from typing import NamedTuple

from xpdr.causes import cause_of
from xpdr.errors import InputError, quoted
from xpdr.formats.address import Address
from xpdr.formats.bus_logs.source import Encoding, Flaw
from xpdr.wire.arinc429 import unpack
from xpdr_bridge.adapter import Adapter, Words

_LONGEST_FRAME = 80
_READ_SECONDS = 0.1
_WRITE_SECONDS = 1
_REMEDIES = {
    errno.ENOENT: "there is no such device; plug it in, or find it with python -m serial.tools.list_ports",
    errno.EACCES: "permission is denied; join the group that owns the device, often dialout",
}


class SerialFraming(NamedTuple):
    baud: int
    encoding: Encoding
    boundary: re.Pattern[bytes]
    """Matches the places between frames."""
    decode: Callable[[bytes], bytes | None]
    """A frame's word, low byte first. Empty if the frame holds none, and None if it is damaged."""
    encode: Callable[[int], bytes] | None
    """None if the device cannot transmit."""


def _hex_word(frame: bytes) -> bytes | None:
    line = re.fullmatch(rb"\s*(?:(?:0[xX])?([0-9A-Fa-f]{8}))?\s*", frame)
    if line is None:
        return None
    return int(line[1], 16).to_bytes(4, "little") if line[1] else b""


def _simtec_word(frame: bytes) -> bytes | None:
    """A frame is 06, the word's four bytes, a byte of flags, and 0D."""
    if len(frame) != 7 or frame[0] != 0x06 or frame[6] != 0x0D:
        return None
    if frame[1:6] == b"\x00\x00\x00\x80\x00":  # The box has no data.
        return b""
    # Within a word, 06 is sent as 00 and 0D as 01. Bits 4-7 of the flags say which bytes were replaced.
    word, flags = bytearray(frame[1:5]), frame[5]
    for place in range(4):
        if flags >> (4 + place) & 1:
            word[place] = 0x0D if word[place] else 0x06
    return bytes(word)


def _simtec_frame(word: int) -> bytes:
    """The box takes 01, a letter from A to P for each half byte, the lowest first, and 0D."""
    return bytes([0x01, *(ord("A") + (word >> shift & 0xF) for shift in range(0, 32, 4)), 0x0D])


def _tester_word(frame: bytes) -> bytes | None:
    """A frame is five bytes of seven bits each, which start with the word. The first has its top bit set."""
    if len(frame) != 5 or frame[0] < 0x80:
        return None
    bits = sum((byte & 0x7F) << 7 * place for place, byte in enumerate(reversed(frame)))
    return (bits >> 3).to_bytes(4, "big")


FRAMINGS = {
    "hex": SerialFraming(
        baud=115_200,
        encoding=Encoding(),
        boundary=re.compile(rb"(?<=[\r\n])"),
        decode=_hex_word,
        encode=lambda word: b"%08X\r\n" % word,
    ),
    "simtec": SerialFraming(
        baud=230_400,
        encoding=Encoding(label_order="reversed"),
        boundary=re.compile(rb"(?<=\r)|(?=\x06)"),
        decode=_simtec_word,
        encode=_simtec_frame,
    ),
    "tester": SerialFraming(
        baud=230_400,
        encoding=Encoding(label_order="reversed"),
        boundary=re.compile(rb"(?=[\x80-\xff])|(?<=[\x80-\xff][\0-\x7f]{4})"),
        decode=_tester_word,
        encode=None,
    ),
}


class SerialAdapter(Adapter):
    options = ("framing", "baud")

    def __init__(self, address: Address, transmits: bool = False) -> None:
        super().__init__(address, transmits)
        self._framing_name = address.choice("framing", list(FRAMINGS))
        self._framing = FRAMINGS[self._framing_name]
        self._baud = address.number("baud", default=self._framing.baud, least=50, most=100_000_000)
        self.encoding = self._framing.encoding
        if not address.place:
            raise InputError("name the device, as in serial:///dev/ttyUSB0 or serial://COM3")
        if transmits and self._framing.encode is None:
            raise InputError(f"framing={self._framing_name} only receives")

    async def open(self) -> None:
        try:
            import serial
        except ImportError:
            raise InputError("pyserial is not installed; run: pip install pyserial") from None
        try:
            self._port = serial.Serial(
                self.address.place, self._baud, timeout=_READ_SECONDS, write_timeout=_WRITE_SECONDS
            )
        except serial.SerialException as error:
            cause = _REMEDIES.get(error.errno or 0, f"it does not open as a port ({cause_of(error)})")
            raise OSError(cause) from None
        except ValueError as error:
            raise InputError(str(error)) from None
        self._unread, self._offset = b"", 0

    async def receive(self) -> Iterable[Words | Flaw]:
        # With nothing waiting, the read blocks for one byte, or until its timeout.
        self._unread += await asyncio.to_thread(lambda: self._port.read(self._port.in_waiting or 1))
        *frames, self._unread = self._framing.boundary.split(self._unread)
        if len(self._unread) > _LONGEST_FRAME:
            frames, self._unread = [*frames, self._unread], b""
        return [self._decode(frame) for frame in frames if frame]

    def _decode(self, frame: bytes) -> Words | Flaw:
        position, self._offset = f"byte {self._offset}", self._offset + len(frame)
        if (word := self._framing.decode(frame)) is not None:
            return Words(word)
        shown = quoted(frame.decode("latin-1"))
        return Flaw(position, f"{shown} is not a word for framing={self._framing_name} at baud={self._baud}")

    async def transmit(self, words: Words) -> None:
        assert self._framing.encode
        await asyncio.to_thread(self._port.write, b"".join(map(self._framing.encode, unpack(words.data))))

    async def close(self) -> None:
        self._port.cancel_read()
        self._port.close()
