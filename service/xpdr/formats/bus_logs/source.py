"""What bus logs and the bridge's adapters have in common."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

from xpdr.formats.bus_logs.encoding import Encoding


class Flaw(NamedTuple):
    """Input that could not be used. The rest goes on."""

    position: str
    cause: str
    channel: str | None = None
    """The wire, if it is known."""


class Source:
    """What adapters and bus logs have in common."""

    name: str
    encoding = Encoding()
    """The default, which the user's options override."""
    channels: Mapping[str, str] = MappingProxyType({})
    """Those that are known before any word has come, each with its other name or an empty one."""
