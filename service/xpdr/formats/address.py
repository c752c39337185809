"""The URL of an adapter or a live feed, such as `udp://127.0.0.1:5000?ttl=2`, and its typed options."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from ipaddress import IPv4Address
from typing import Self
from urllib.parse import unquote

from xpdr.errors import InputError, one_of, quoted

ANY_IP = "0.0.0.0"

_URL = re.compile(r"([A-Za-z][A-Za-z0-9+.-]*)://([^?]*)\??(.*)", re.DOTALL)
_HOST_AND_PORT = re.compile(r"(?:\[([\w:.%]+)\]|([\w.-]*)):(\d{1,5})/?", re.ASCII)
_SWITCH = {"": True, "1": True, "yes": True, "true": True, "0": False, "no": False, "false": False}


def is_url(text: str) -> bool:
    return bool(_URL.fullmatch(text))


def ipv4(key: str, given: str) -> str:
    """Checks the value of the option `key`, and returns it."""
    try:
        return str(IPv4Address(given))
    except ValueError:
        raise InputError(f"{key}: {quoted(given)} is not an IPv4 address") from None


@dataclass(frozen=True)
class Address:
    """A parsed URL. `urllib.parse` does not serve, because a place can be any device's name or path."""

    scheme: str
    place: str
    """What stands between `://` and `?`: a host and a port, or a device."""
    options: Mapping[str, str]
    """The keys are in lower case, with `_` for `-`."""

    @classmethod
    def parse(cls, url: str) -> Self:
        if not (parts := _URL.fullmatch(url)):
            raise InputError(f"{quoted(url)} is not an adapter's URL, such as udp://127.0.0.1:5000")
        pairs = [pair.partition("=") for pair in parts[3].split("&") if pair]
        options = {unquote(key).lower().replace("-", "_"): unquote(value) for key, _, value in pairs}
        return cls(parts[1].lower(), parts[2], options)

    def __str__(self) -> str:
        return f"{self.scheme}://{self.place}"

    def host_and_port(self) -> tuple[str, int]:
        """A URL with no host means the loopback address."""
        parts = _HOST_AND_PORT.fullmatch(self.place)
        if not parts or int(parts[3]) > 0xFFFF:
            raise InputError(f"give a host and a port up to 65535, as in {self.scheme}://127.0.0.1:5000")
        return parts[1] or parts[2] or "127.0.0.1", int(parts[3])

    def with_port(self, port: int) -> str:
        """The URL with another port, such as the one that the system picked for port 0."""
        return f"{self.scheme}://{self.place.rpartition(':')[0]}:{port}"

    def switch(self, key: str) -> bool:
        """Off by default. A key with no value switches it on."""
        given = self.options.get(key, "0")
        if given.lower() not in _SWITCH:
            raise InputError(f"{key}: {quoted(given)} is not accepted; use 1 or 0")
        return _SWITCH[given.lower()]

    def number(self, key: str, default: int, least: int, most: int) -> int:
        given = self.options.get(key, str(default))
        if not re.fullmatch(r"[0-9]{1,12}", given) or not least <= int(given) <= most:
            raise InputError(f"{key}: {quoted(given)} is not a whole number from {least:,} to {most:,}")
        return int(given)

    def choice(self, key: str, choices: Sequence[str]) -> str:
        """The first of the choices is the default."""
        given = self.options.get(key, choices[0]).lower()
        if given not in choices:
            raise InputError(f"{key}: {quoted(given)} is not accepted; use {one_of(choices)}")
        return given
