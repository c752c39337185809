"""The profiles that ship with xpdr. They are package data, read once like any other module."""

from functools import cache
from pkgutil import get_data

from xpdr.errors import UnknownError, one_of, quoted
from xpdr.schemas.wiring.profile import Profile
from xpdr.schemas.wiring.profile_format import parse_profile

BUILT_IN = ("arinc", "gama", "a320", "airliner")


@cache
def built_in(name: str = "arinc") -> Profile:
    if name not in BUILT_IN:
        raise UnknownError(f"profile: {quoted(name)} is unknown; use {one_of(BUILT_IN)}")
    return parse_profile(name, (get_data(__name__, f"{name}.toml") or b"").decode())
