"""These rules are tested through the library."""

from tests.in_process import make  # noqa: F401
