"""`ed247://HOST:PORT`: the A429 streams of an ED-247 revision A channel.

A datagram does not describe itself, so its layout comes from `?ecic=FILE` or from the URL's switches:

    datagram = [header] stream...
    stream   = [UID, size] [time] word ([time offset] word)...

A multichannel has any number of streams, each after its UID and size. A plain channel has one. What ED-247
calls a stream is a channel to the rest of the bridge.
"""

import re
import struct
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import count
from pathlib import Path
from time import time_ns
from typing import NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from xpdr.errors import InputError, about, one_of, quoted
from xpdr.formats.address import ANY_IP, Address, ipv4
from xpdr.formats.bus_logs.source import Encoding, Flaw
from xpdr.wire.exact import SECOND
from xpdr_bridge.adapter import ReceiverCapacity, Words
from xpdr_bridge.adapters.sockets import DatagramAdapter, SequenceChecker

_HEADER = struct.Struct(">HH8s")
"""Sender, sequence, time."""
_STREAM_PREFIX = struct.Struct(">HH")
"""A stream's UID, and how many bytes of it follow."""
_TIME = struct.Struct(">II")
"""Seconds and nanoseconds."""
_SWITCHES = ("multichannel", "header", "timestamp", "offsets")
_MOST_WORDS_SENT = 128
_ASSUMED_PERIOD_MS = 2
"""How often the receiver reads. An ECIC does not say."""
_LARGEST_ECIC = 32 * 1024 * 1024


class A429Stream(NamedTuple):
    """One A429 stream, which is one bus."""

    name: str = ""
    timestamp: bool = False
    offsets: bool = False
    most_words: int = 1
    """A receiver keeps only the last so many of the words that come between two of its reads."""


class Ed247Layout(NamedTuple):
    multichannel: bool
    header: bool
    streams: Mapping[int, A429Stream]
    """By UID. A plain channel has one."""
    others: A429Stream | None = None
    """The layout of a stream whose UID is not listed. If None, it is not ARINC 429, and is skipped."""
    transport_time: bool = False
    sender: int = 0


class Ed247Adapter(DatagramAdapter):
    encoding = Encoding(label_order="reversed", byte_order="big")
    options = ("ecic", "name", "period", *_SWITCHES, *DatagramAdapter.options)

    def __init__(self, address: Address, transmits: bool = False) -> None:
        if "ecic" in address.options:
            self._layout, address = _from_ecic(address, transmits)
        else:
            self._layout = _from_switches(address)
        super().__init__(address, transmits)
        self._period_ms = address.number("period", _ASSUMED_PERIOD_MS, least=0, most=1000)
        self.channels = {str(uid): stream.name for uid, stream in self._layout.streams.items()}
        self._sequences = SequenceChecker(bits=16)
        self._sequence_numbers = count()

    def decode(self, datagram: bytes, position: str) -> Iterable[Words | Flaw]:
        found: list[Words | Flaw] = []
        try:
            if self._layout.header:
                if len(datagram) < _HEADER.size:
                    raise InputError(f"{len(datagram)} bytes are too few for a header")
                sender, sequence, _ = _HEADER.unpack_from(datagram)
                found += self._sequences.check(sequence, position, sender)
                datagram = datagram[_HEADER.size :]
            found += list(self._streams_in(datagram))
        except InputError as error:
            return [Flaw(position, f"{error}; is the layout (?ecic=FILE) the sender's?")]
        return found

    def _streams_in(self, body: bytes) -> Iterator[Words]:
        layout = self._layout
        if not layout.multichannel:
            channel = next(iter(self.channels), "")
            _, only_stream = self._stream(channel)
            yield Words(_words_in(body, only_stream), channel)
            return
        start = 0
        while start < len(body):
            if start + _STREAM_PREFIX.size > len(body):
                raise InputError("it ends within a stream's prefix")
            uid, size = _STREAM_PREFIX.unpack_from(body, start)
            start += _STREAM_PREFIX.size + size
            if start > len(body):
                raise InputError(f"it ends within the {size} bytes of stream {uid}")
            if stream := layout.streams.get(uid, layout.others):
                yield Words(_words_in(body[start - size : start], stream), str(uid))

    def capacity(self, channel: str) -> ReceiverCapacity | None:
        uid, stream = self._stream(channel)
        warning = (
            f"more words fall due at once than stream {stream.name or uid} keeps between two reads "
            f"(SampleMaxNumber {stream.most_words}), so they are paced for a receiver that reads every "
            f"{self._period_ms} ms; a slower one loses words: raise SampleMaxNumber, or give ?period=MS"
        )
        is_assumed = "period" not in self.address.options
        return ReceiverCapacity(stream.most_words, self._period_ms / 1000, warning if is_assumed else "")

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
                datagram = _STREAM_PREFIX.pack(uid, len(datagram)) + datagram
            if layout.header:
                time = now if layout.transport_time else bytes(_TIME.size)
                datagram = _HEADER.pack(layout.sender, next(self._sequence_numbers) & 0xFFFF, time) + datagram
            await self.send(datagram)

    def _stream(self, channel: str) -> tuple[int, A429Stream]:
        """A channel's UID and layout. The one stream of a plain channel need not be named."""
        is_unnamed = not channel and not self._layout.multichannel
        if channel.isdecimal() or is_unnamed:
            uid = int(channel or 0)
            stream = self._layout.streams.get(uid, self._layout.others)
            if stream and uid <= 0xFFFF:
                return uid, stream
        raise InputError(f"{quoted(channel)} is not a stream's UID; give one with --channel")


def _from_ecic(address: Address, transmits: bool) -> tuple[Ed247Layout, Address]:
    """The layout, and the address with the ECIC's socket options added. The URL's own options win."""
    if address.options.keys() & _SWITCHES:
        raise InputError(f"the ECIC states the layout, so it does not go with {one_of(_SWITCHES)}")
    given = address.options
    layout, stated = _read_ecic(Path(given["ecic"]), *address.host_and_port(), given.get("name"), transmits)
    if "src_ip" in given and given["src_ip"] != ANY_IP:
        del stated["interface"]  # The interface then follows the URL's src_ip.
    return layout, replace(address, options={**stated, **given})


def _from_switches(address: Address) -> Ed247Layout:
    offsets = address.switch("offsets")
    stream = A429Stream(timestamp=address.switch("timestamp") or offsets, offsets=offsets)
    return Ed247Layout(address.switch("multichannel"), address.switch("header"), {}, others=stream)


def _words_in(body: bytes, stream: A429Stream) -> bytes:
    """The stream's times are ignored, since a word counts from when it arrives."""
    words = body[_TIME.size :] if stream.timestamp else body
    ends_on_word = len(words) % 8 == 4 if stream.offsets else len(words) % 4 == 0
    if body and not (words and ends_on_word):
        raise InputError(f"a stream of {len(body)} bytes does not end on a word")
    return b"".join(words[at : at + 4] for at in range(0, len(words), 8)) if stream.offsets else words


# The ECIC: the XML file that states the channels of an ED-247 component


def _read_ecic(
    path: Path, host: str, port: int, name: str | None, transmits: bool
) -> tuple[Ed247Layout, dict[str, str]]:
    """The layout of the channel with this name, or else on this port, and its socket as a URL's options."""
    with path.open("rb") as file:
        text = file.read(_LARGEST_ECIC + 1)
    with about(path):
        root = _parse_xml(text)
        channel = _choose_channel(root, host, port, name)
        return _channel_layout(root, channel), _socket_options(channel, host, port, transmits)


def _parse_xml(text: bytes) -> Element:
    if len(text) > _LARGEST_ECIC:
        raise InputError(f"an ECIC may have at most {_LARGEST_ECIC:,} bytes")
    try:
        return ElementTree.fromstring(text)
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise InputError(f"it is not XML: {error}") from None


def _choose_channel(root: Element, host: str, port: int, name: str | None) -> Element:
    channels = [each for each in root.iterfind("{*}Channels/*") if each.find("*/{*}A429_Stream") is not None]
    if not channels:
        raise InputError("it has no channel with an A429_Stream")
    if name is not None:
        fitting = [each for each in channels if each.get("Name") == name]
    else:
        on_port = [each for each in channels if _has_socket(each, DstPort=str(port))]
        on_host = [each for each in on_port if _has_socket(each, DstPort=str(port), DstIP=host)]
        fitting = on_host or on_port or channels
    if len(fitting) != 1:
        names = one_of(quoted(each.get("Name", "")) for each in fitting or channels)
        raise InputError(f"choose one of its channels by its port, or with ?name=: {names}")
    return fitting[0]


def _has_socket(channel: Element, **wanted: str) -> bool:
    return any(wanted.items() <= each.attrib.items() for each in channel.iterfind(".//{*}UDP_Socket"))


def _socket_options(channel: Element, host: str, port: int, transmits: bool) -> dict[str, str]:
    """A channel may have a socket for each peer and each direction. Ours is the one that fits best."""
    wanted = {"DstPort": str(port), "DstIP": host, "Direction": "Out" if transmits else "In"}
    socket = max(
        channel.iterfind(".//{*}UDP_Socket"),
        key=lambda each: [each.get(key) == value for key, value in wanted.items()],
        default=Element("UDP_Socket"),
    )
    interface = _ip_attribute(socket, "MulticastInterfaceIP")
    if not transmits:
        return {"interface": interface}
    source = _ip_attribute(socket, "SrcIP")
    return {
        # As in Airbus's library, SrcIP takes precedence over MulticastInterfaceIP.
        "interface": interface if source == ANY_IP else source,
        "src_ip": source,
        "src_port": str(_number_attribute(socket, "SrcPort", default=0)),
        "ttl": str(_number_attribute(socket, "MulticastTTL", default=1, most=255)),
    }


def _channel_layout(root: Element, channel: Element) -> Ed247Layout:
    frame = channel.find("{*}FrameFormat")
    if frame is not None and (revision := frame.get("StandardRevision", "A")) != "A":
        raise InputError(f"StandardRevision: {quoted(revision)} is not supported; only A is")
    streams = {}
    for stream in channel.iterfind("*/{*}A429_Stream"):
        if _is_enabled(stream, "Errors"):
            raise InputError("Errors: the layout of a stream with error words is not supported")
        timestamp = _is_enabled(stream, "DataTimestamp")
        offsets = timestamp and _is_enabled(stream, "DataTimestamp", "SampleDataTimestampOffset")
        most_words = max(_number_attribute(stream, "SampleMaxNumber", default=1), 1)
        uid = _number_attribute(stream, "UID", default=0)
        streams[uid] = A429Stream(stream.get("Name", ""), timestamp, offsets, most_words)
    return Ed247Layout(
        multichannel=channel.tag.endswith("MultiChannel"),
        header=_is_enabled(channel, "Header"),
        streams=streams,
        transport_time=_is_enabled(channel, "Header", "TransportTimestamp"),
        sender=_number_attribute(root, "Identifier", default=0),
    )


def _is_enabled(parent: Element, tag: str, key: str = "Enable") -> bool:
    element = parent.find(f"{{*}}{tag}")
    given = "No" if element is None else element.get(key, "No")
    if given.lower() not in ("yes", "no"):
        raise InputError(f"{tag} {key}: {quoted(given)} is not accepted; use Yes or No")
    return given.lower() == "yes"


def _number_attribute(element: Element, key: str, default: int, most: int = 0xFFFF) -> int:
    given = element.get(key, str(default)).strip()
    if not re.fullmatch(r"[0-9]{1,5}", given) or int(given) > most:
        raise InputError(f"{key}: {quoted(given)} is not a whole number up to {most}")
    return int(given)


def _ip_attribute(element: Element, key: str) -> str:
    return ipv4(key, element.get(key, "").strip() or ANY_IP)
