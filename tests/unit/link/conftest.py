"""These rules are tested with no socket."""

from tests.in_process import client  # noqa: F401
