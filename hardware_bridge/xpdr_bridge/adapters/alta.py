"""`alta://HOST:PORT`: the passive monitor (APMP) datagrams of Alta's eNet-A429.

The layout is the one that NCAR's NIDAS driver reads.
"""

import struct
from collections.abc import Iterable

from xpdr.formats.address import Address
from xpdr.formats.bus_logs.source import Encoding, Flaw
from xpdr_bridge.adapter import Words
from xpdr_bridge.adapters.sockets import DatagramAdapter, SequenceChecker

_HEADER = struct.Struct(">III4s12xI")
"""Mode, sequence, status, signature, and the size of what follows."""
_CLOCK_BYTES = 16
"""The adapter's clocks come between the header and the records. They are skipped."""
_RECORD = struct.Struct(">I8x4s")
"""A control word with the channel and the error flag, then a time that is skipped, then the ARINC word."""
_MONITOR_MODE = 1
_ERROR_FLAG = 1 << 31


class AltaAdapter(DatagramAdapter):
    encoding = Encoding(label_order="reversed", byte_order="big")

    def __init__(self, address: Address, transmits: bool = False) -> None:
        super().__init__(address, transmits)
        self._sequences = SequenceChecker(bits=32)

    def decode(self, datagram: bytes, position: str) -> Iterable[Words | Flaw]:
        if len(datagram) < _HEADER.size + _CLOCK_BYTES:
            return [Flaw(position, f"{len(datagram)} bytes are too few for an APMP datagram")]
        mode, sequence, status, signature, size = _HEADER.unpack_from(datagram)
        if signature != b"ALTA" or mode != _MONITOR_MODE:
            return [Flaw(position, "it is not an APMP datagram")]
        if status & 0xFFFF:
            return [Flaw(position, f"the adapter reports status {status:08X}")]
        body = datagram[_HEADER.size :]
        if size % _RECORD.size or not _CLOCK_BYTES <= size <= len(body):
            return [Flaw(position, f"its header promises {size} bytes, and {len(body)} follow")]
        found = self._sequences.check(sequence, position)
        records = _RECORD.iter_unpack(body[_CLOCK_BYTES:size])
        for place, (control, word) in enumerate(records, 1):
            channel = str(control >> 24 & 0xF)
            if control & _ERROR_FLAG:
                found.append(Flaw(f"{position}, word {place}", "the adapter marks it as an error", channel))
            else:
                found.append(Words(word, channel))
        return found
