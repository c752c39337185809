"""Says in plain words why a connection or a device failed, whichever library wrapped the system's error."""

import os
import re
import socket
import ssl
from collections.abc import Iterator


def underlying_errors(error: BaseException | None) -> Iterator[BaseException]:
    """The error, and then those that led to it."""
    while error is not None:
        yield error
        if isinstance(error, BaseExceptionGroup):
            error = error.exceptions[0]
        else:
            error = error.__cause__ or error.__context__


def errno_of(error: BaseException) -> int | None:
    """Some libraries have the system's number only in their message, as asyncio does after several tries."""
    if isinstance(error, OSError) and error.errno:
        return error.errno
    found = re.search(r"\[Errno (\d+)]", str(error))
    return int(found[1]) if found else None


def cause_of(error: BaseException) -> str:
    """Such as "connection refused". It has no `[Errno 111]` and no line of a library's source."""
    errors = list(underlying_errors(error))
    for each in errors:
        if isinstance(each, socket.gaierror | UnicodeError):
            return "no host has that name"
        if isinstance(each, ssl.SSLCertVerificationError):
            return f"its certificate is not trusted: {each.verify_message}"
        if isinstance(each, ssl.SSLError):
            return f"TLS failed: {(each.reason or 'connection closed').lower().replace('_', ' ')}"
    for each in errors:
        if number := errno_of(each):
            cause, file = os.strerror(number), getattr(each, "filename", None)
            return f"{file}: {cause}" if file else cause[0].lower() + cause[1:]
    return " ".join(str(error).split()) or type(error).__name__
