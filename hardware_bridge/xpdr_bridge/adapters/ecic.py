"""The layout of an ED-247 channel, and the ECIC file that states it."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from xpdr.errors import InputError, about, one_of, quoted
from xpdr.formats.address import ANY_IP, ipv4

_LARGEST_FILE = 32 * 1024 * 1024


class A429Stream(NamedTuple):
    """One A429 stream, which is one bus."""

    name: str = ""
    timestamp: bool = False
    offsets: bool = False
    most_words: int = 1
    """A receiver keeps only the last so many of the words that come between two of its reads."""


class Layout(NamedTuple):
    multichannel: bool
    header: bool
    streams: Mapping[int, A429Stream]
    """By UID. A plain channel has one."""
    others: A429Stream | None = None
    """For a UID that is not listed. With none, such a stream is not ARINC 429 and is skipped."""
    transport_time: bool = False
    sender: int = 0


def read_ecic(
    path: Path, host: str, port: int, name: str | None, transmits: bool
) -> tuple[Layout, dict[str, str]]:
    """The layout of the channel with this name, or else on this port, and its socket as a URL's options."""
    with path.open("rb") as file:
        text = file.read(_LARGEST_FILE + 1)
    with about(path):
        root = _parse(text)
        channel = _choose(root, host, port, name)
        return _layout(root, channel), _socket_options(channel, host, port, transmits)


def _parse(text: bytes) -> Element:
    if len(text) > _LARGEST_FILE:
        raise InputError(f"an ECIC may have at most {_LARGEST_FILE:,} bytes")
    try:
        return ElementTree.fromstring(text)
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise InputError(f"it is not XML: {error}") from None


def _choose(root: Element, host: str, port: int, name: str | None) -> Element:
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
    interface = _ip(socket, "MulticastInterfaceIP")
    if not transmits:
        return {"interface": interface}
    source = _ip(socket, "SrcIP")
    return {
        # As in Airbus's library, SrcIP comes first.
        "interface": interface if source == ANY_IP else source,
        "src_ip": source,
        "src_port": str(_number(socket, "SrcPort", 0)),
        "ttl": str(_number(socket, "MulticastTTL", 1, most=255)),
    }


def _layout(root: Element, channel: Element) -> Layout:
    frame = channel.find("{*}FrameFormat")
    if frame is not None and (revision := frame.get("StandardRevision", "A")) != "A":
        raise InputError(f"StandardRevision: {quoted(revision)} is not supported; only A is")
    streams = {}
    for stream in channel.iterfind("*/{*}A429_Stream"):
        if _is_on(stream, "Errors"):
            raise InputError("Errors: the layout of a stream with error words is not supported")
        timestamp = _is_on(stream, "DataTimestamp")
        offsets = timestamp and _is_on(stream, "DataTimestamp", "SampleDataTimestampOffset")
        most_words = max(_number(stream, "SampleMaxNumber", 1), 1)
        streams[_number(stream, "UID", 0)] = A429Stream(
            stream.get("Name", ""), timestamp, offsets, most_words
        )
    return Layout(
        multichannel=channel.tag.endswith("MultiChannel"),
        header=_is_on(channel, "Header"),
        streams=streams,
        transport_time=_is_on(channel, "Header", "TransportTimestamp"),
        sender=_number(root, "Identifier", 0),
    )


def _is_on(parent: Element, tag: str, key: str = "Enable") -> bool:
    element = parent.find(f"{{*}}{tag}")
    given = "No" if element is None else element.get(key, "No")
    if given.lower() not in ("yes", "no"):
        raise InputError(f"{tag} {key}: {quoted(given)} is not accepted; use Yes or No")
    return given.lower() == "yes"


def _number(element: Element, key: str, default: int, most: int = 0xFFFF) -> int:
    given = element.get(key, str(default)).strip()
    if not re.fullmatch(r"[0-9]{1,5}", given) or int(given) > most:
        raise InputError(f"{key}: {quoted(given)} is not a whole number up to {most}")
    return int(given)


def _ip(element: Element, key: str) -> str:
    return ipv4(key, element.get(key, "").strip() or ANY_IP)
