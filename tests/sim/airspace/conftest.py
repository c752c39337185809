from tests.in_process import client  # noqa: F401
