"""`serial://DEVICE`: words in frames, which let it regain step after a lost byte."""

import asyncio
import errno
import re
from collections.abc import Callable, Iterable
from typing import NamedTuple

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


class Framing(NamedTuple):
    baud: int
    encoding: Encoding
    boundary: re.Pattern[bytes]
    """Matches the places between frames."""
    decode: Callable[[bytes], bytes | None]
    """A frame's word, low byte first. Empty if the frame holds none, and None if it is damaged."""
    encode: Callable[[int], bytes] | None


def _hex_word(frame: bytes) -> bytes | None:
    line = re.fullmatch(rb"\s*(?:(?:0[xX])?([0-9A-Fa-f]{8}))?\s*", frame)
    return None if line is None else bytes.fromhex((line[1] or b"").decode())[::-1]


def _simtec_word(frame: bytes) -> bytes | None:
    if len(frame) != 7 or frame[0] != 0x06 or frame[6] != 0x0D:
        return None
    if frame[1:6] == b"\x00\x00\x00\x80\x00":  # the box has no data
        return b""
    # The two bytes that mark a frame are escaped, and flagged in bits 4-7 of the sixth byte.
    return bytes(
        (0x0D if byte else 0x06) if frame[5] >> 4 + place & 1 else byte
        for place, byte in enumerate(frame[1:5])
    )


def _simtec_frame(word: int) -> bytes:
    return bytes([0x01, *(ord("A") + (word >> shift & 0xF) for shift in range(0, 32, 4)), 0x0D])


def _tester_word(frame: bytes) -> bytes | None:
    if len(frame) != 5 or frame[0] < 0x80:
        return None
    bits = sum((byte & 0x7F) << 7 * place for place, byte in enumerate(reversed(frame)))
    return (bits >> 3).to_bytes(4, "big")


_REVERSED = Encoding(label_order="reversed")
FRAMINGS = {
    "hex": Framing(
        115_200, Encoding(), re.compile(rb"(?<=[\r\n])"), _hex_word, lambda word: b"%08X\r\n" % word
    ),
    "simtec": Framing(230_400, _REVERSED, re.compile(rb"(?<=\r)|(?=\x06)"), _simtec_word, _simtec_frame),
    "tester": Framing(
        230_400, _REVERSED, re.compile(rb"(?=[\x80-\xff])|(?<=[\x80-\xff][\0-\x7f]{4})"), _tester_word, None
    ),
}


class Serial(Adapter):
    options = ("framing", "baud")

    def __init__(self, address: Address, transmits: bool = False) -> None:
        super().__init__(address, transmits)
        self._kind = address.choice("framing", list(FRAMINGS))
        self._framing = FRAMINGS[self._kind]
        self._baud = address.number("baud", self._framing.baud, 50, 100_000_000)
        self.encoding = self._framing.encoding
        if not address.place:
            raise InputError("name the device, as in serial:///dev/ttyUSB0 or serial://COM3")
        if transmits and self._framing.encode is None:
            raise InputError(f"framing={self._kind} only receives")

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
            raise OSError(_REMEDIES.get(error.errno or 0, f"it does not open as a port ({error})")) from None
        except ValueError as error:
            raise InputError(str(error)) from None
        self._unread, self._offset = b"", 0

    async def receive(self) -> Iterable[Words | Flaw]:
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
        return Flaw(position, f"{shown} is not a word for framing={self._kind} at baud={self._baud}")

    async def transmit(self, words: Words) -> None:
        assert self._framing.encode
        await asyncio.to_thread(self._port.write, b"".join(map(self._framing.encode, unpack(words.data))))

    async def close(self) -> None:
        self._port.cancel_read()
        self._port.close()
