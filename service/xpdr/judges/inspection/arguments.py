"""Checks the arguments of `xpdr.inspect` and `xpdr.decode`, which a program may give in any type."""

from collections.abc import Collection, Iterable
from io import IOBase
from os import PathLike, fsdecode
from typing import Any

from xpdr.errors import InputError, one_of, quoted

Paths = str | PathLike[str] | Iterable[str | PathLike[str]]
Texts = str | Iterable[str]
"""One value, or several where the command's option may be repeated."""


def refuse_unknown_options(given: Iterable[str], known: Collection[str]) -> None:
    for key in given:
        if key not in known:
            raise InputError(f"{quoted(key)} is not an option of an inspection; use {one_of(known)}")


def values_of(given: object) -> list[Any]:
    """An argument that is one value or several, as a list. A text or an open file is one value."""
    if isinstance(given, Iterable) and not isinstance(given, str | bytes | IOBase):
        return list(given)
    return [given]


def texts_of(given: object, argument: str) -> list[str]:
    return [text_of(each, argument) for each in values_of(given)]


def text_of(given: object, argument: str) -> str:
    if not isinstance(given, str | PathLike):
        raise InputError(f"{argument}: {quoted(given)} is neither text nor a path")
    text = fsdecode(given)
    if "\0" in text:
        raise InputError(f"{argument}: {quoted(text)} has a NUL character")
    return text
