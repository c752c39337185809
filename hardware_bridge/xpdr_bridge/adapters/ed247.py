"""`ed247://HOST:PORT`: the A429 streams of an ED-247 revision A channel.

A datagram does not describe itself, so the layout comes from `?ecic=FILE` or from switches.
"""

import struct
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import count
from pathlib import Path
from time import time_ns

from xpdr.errors import InputError, one_of, quoted
from xpdr.formats.address import ANY_IP, Address
from xpdr.formats.bus_logs.source import Encoding, Flaw
from xpdr.wire.exact import SECOND
from xpdr_bridge.adapter import Capacity, Words
from xpdr_bridge.adapters.ecic import A429Stream, Layout, read_ecic
from xpdr_bridge.adapters.sockets import Datagrams, Sequences

_HEADER = struct.Struct(">HH8s")
"""Sender, sequence, time."""
_PREFIX = struct.Struct(">HH")
"""A stream's UID, and how many bytes of it follow."""
_TIME = struct.Struct(">II")
_SWITCHES = ("multichannel", "header", "timestamp", "offsets")
_MOST_WORDS_SENT = 128
_ASSUMED_PERIOD_MS = 2


class Ed247(Datagrams):
    encoding = Encoding(label_order="reversed", byte_order="big")
    options = ("ecic", "name", "period", *_SWITCHES, *Datagrams.options)

    def __init__(self, address: Address, transmits: bool = False) -> None:
        if "ecic" in address.options:
            self._layout, address = _from_ecic(address, transmits)
        else:
            self._layout = _from_switches(address)
        super().__init__(address, transmits)
        self._period_ms = address.number("period", _ASSUMED_PERIOD_MS, 0, 1000)
        self.channels = {str(uid): stream.name for uid, stream in self._layout.streams.items()}
        self._received = Sequences(16)
        self._sent = count()

    def decode(self, datagram: bytes, position: str) -> Iterable[Words | Flaw]:
        found: list[Words | Flaw] = []
        try:
            if self._layout.header:
                if len(datagram) < _HEADER.size:
                    raise InputError(f"{len(datagram)} bytes are too few for a header")
                sender, sequence, _ = _HEADER.unpack_from(datagram)
                found += self._received.check(sequence, position, sender)
                datagram = datagram[_HEADER.size :]
            found += list(self._streams_in(datagram))
        except InputError as error:
            return [Flaw(position, f"{error}; is the layout (?ecic=FILE) the sender's?")]
        return found

    def _streams_in(self, body: bytes) -> Iterator[Words]:
        layout = self._layout
        if not layout.multichannel:
            channel = next(iter(self.channels), "")
            yield Words(_words_in(body, self._stream(channel)[1]), channel)
            return
        start = 0
        while start < len(body):
            if start + _PREFIX.size > len(body):
                raise InputError("it ends within a stream's prefix")
            uid, size = _PREFIX.unpack_from(body, start)
            start += _PREFIX.size + size
            if start > len(body):
                raise InputError(f"it ends within the {size} bytes of stream {uid}")
            if stream := layout.streams.get(uid, layout.others):
                yield Words(_words_in(body[start - size : start], stream), str(uid))

    def capacity(self, channel: str) -> Capacity | None:
        uid, stream = self._stream(channel)
        warning = (
            f"more words fall due at once than stream {stream.name or uid} keeps between two reads "
            f"(SampleMaxNumber {stream.most_words}), so they are paced for a receiver that reads every "
            f"{self._period_ms} ms; a slower one loses words: raise SampleMaxNumber, or give ?period=MS"
        )
        is_assumed = "period" not in self.address.options
        return Capacity(stream.most_words, self._period_ms / 1000, warning if is_assumed else "")

    async def transmit(self, words: Words) -> None:
        layout = self._layout
        uid, stream = self._stream(words.channel)
        size = 4 * min(stream.most_words, _MOST_WORDS_SENT)
        for start in range(0, len(words.data), size):
            datagram, now = words.data[start : start + size], _TIME.pack(*divmod(time_ns(), SECOND))
            if stream.offsets:
                datagram = bytes(4).join(datagram[at : at + 4] for at in range(0, len(datagram), 4))
            if stream.timestamp:
                datagram = now + datagram
            if layout.multichannel:
                datagram = _PREFIX.pack(uid, len(datagram)) + datagram
            if layout.header:
                time = now if layout.transport_time else bytes(_TIME.size)
                datagram = _HEADER.pack(layout.sender, next(self._sent) & 0xFFFF, time) + datagram
            await self.send(datagram)

    def _stream(self, channel: str) -> tuple[int, A429Stream]:
        uid = int(channel) if channel.isdecimal() else -1 if channel or self._layout.multichannel else 0
        stream = self._layout.streams.get(uid, self._layout.others)
        if stream is None or not 0 <= uid <= 0xFFFF:
            raise InputError(f"{quoted(channel)} is not a stream's UID; give one with --channel")
        return uid, stream


def _from_ecic(address: Address, transmits: bool) -> tuple[Layout, Address]:
    """The address gains the options that the ECIC gives and the URL does not."""
    if address.options.keys() & _SWITCHES:
        raise InputError(f"the ECIC states the layout, so it does not go with {one_of(_SWITCHES)}")
    given = address.options
    layout, stated = read_ecic(Path(given["ecic"]), *address.host_and_port(), given.get("name"), transmits)
    if "src_ip" in given and given["src_ip"] != ANY_IP:
        del stated["interface"]
    return layout, replace(address, options={**stated, **given})


def _from_switches(address: Address) -> Layout:
    offsets = address.switch("offsets")
    stream = A429Stream("", address.switch("timestamp") or offsets, offsets)
    return Layout(address.switch("multichannel"), address.switch("header"), {}, others=stream)


def _words_in(body: bytes, stream: A429Stream) -> bytes:
    """Their times are dropped: a word counts from when it arrives."""
    words = body[_TIME.size :] if stream.timestamp else body
    if body and (not words or (len(words) % 8 != 4 if stream.offsets else len(words) % 4)):
        raise InputError(f"a stream of {len(body)} bytes does not end on a word")
    return b"".join(words[at : at + 4] for at in range(0, len(words), 8)) if stream.offsets else words
