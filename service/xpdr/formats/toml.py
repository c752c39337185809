"""The text of a TOML file. `kind` is what a message calls the file."""

from pathlib import Path

from xpdr.errors import InputError
from xpdr.schemas.toml import MAX_BYTES, require_size


def read_text(path: Path, kind: str, max_bytes: int = MAX_BYTES) -> str:
    with path.open("rb") as file:
        return as_text(file.read(max_bytes + 1), kind, max_bytes)


def as_text(raw: bytes, kind: str, max_bytes: int = MAX_BYTES) -> str:
    require_size(len(raw), kind, max_bytes)
    try:
        # Windows PowerShell saves redirected output as UTF-16.
        return raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError as error:
        raise InputError(f"the {kind} is not UTF-8 text: see byte {error.start}") from None
