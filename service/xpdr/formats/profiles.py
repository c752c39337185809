"""Wiring profiles in files."""

import re
from pathlib import Path

from xpdr.errors import UnknownError, about_file, one_of, quoted
from xpdr.formats.text import read_text
from xpdr.schemas.wiring.profile import Profile
from xpdr.schemas.wiring.profile_format import BUILT_IN, built_in, parse_profile


def read_profile(path: Path) -> Profile:
    """A profile is named after its file."""
    name = re.sub(r"[^A-Za-z0-9._-]", "-", path.stem).lstrip("._-")[:64] or "profile"
    with about_file(path):
        return parse_profile(name, read_text(path, "profile"))


def find_profile(name_or_file: str) -> Profile:
    """For commands that run with no service."""
    if name_or_file in BUILT_IN:
        return built_in(name_or_file)
    if not Path(name_or_file).exists():
        raise UnknownError(f"profile: {quoted(name_or_file)} is unknown; use {one_of([*BUILT_IN, 'a file'])}")
    return read_profile(Path(name_or_file))
