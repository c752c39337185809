import errno
import socket

import pytest

from xpdr.causes import cause_of

REFUSED = f"[Errno {errno.ECONNREFUSED}] Connect call failed"


def wrapped(error):
    outer = RuntimeError("All connection attempts failed")
    outer.__cause__ = ExceptionGroup("several", [error])
    return outer


@pytest.mark.parametrize(
    ("error", "cause"),
    [
        (wrapped(ConnectionResetError(errno.ECONNRESET, "")), "connection reset by peer"),
        (wrapped(socket.gaierror(socket.EAI_NONAME, "Name or service not known")), "no host has that name"),
        (
            OSError(f"Multiple exceptions: {REFUSED} ('::1', 1), {REFUSED} ('127.0.0.1', 1)"),
            "connection refused",
        ),
        (OSError(errno.EACCES, "", "/dev/card0"), "/dev/card0: Permission denied"),
        (OSError("the card is\nasleep"), "the card is asleep"),
    ],
)
def test_a_cause_is_in_words(error, cause):
    assert cause_of(error) == cause
