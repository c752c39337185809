"""A service of one's own, in a subprocess on a free port of loopback."""

import os
import re
import subprocess
import sys
from functools import cached_property
from typing import Self

from xpdr.errors import UnreachableError

_SECRETS = {"--token": "XPDR_TOKEN", "--ssl-keyfile-password": "XPDR_SSL_KEYFILE_PASSWORD"}
"""These are passed as variables, because other users of the machine can read a process's arguments."""


class LocalService:
    """Starts at once, and stops on `close` or when this process dies. `options` go to `xpdr serve`."""

    def __init__(self, *options: str) -> None:
        # XPDR_* variables describe the user's own service.
        environment = {name: value for name, value in os.environ.items() if not name.startswith("XPDR_")}
        arguments = []
        remaining = iter(options)
        for argument in remaining:
            option, equals, value = str(argument).partition("=")
            if option in _SECRETS:
                environment[_SECRETS[option]] = value if equals else next(remaining, "")
            else:
                arguments.append(argument)
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "xpdr", "serve", "--port", "0", "--exit-with-stdin", *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=environment,
            start_new_session=True,  # Ctrl-C is for the parent to handle.
        )

    @property
    def url(self) -> str:
        """Waits until the service accepts connections."""
        if found := re.search(r"https?://\S+", self._announcement):
            return found[0]
        raise UnreachableError(f"the service did not start: it exited with {self.process.wait()}")

    @property
    def token(self) -> str | None:
        """The one that the service made, as it does with a `--host` beyond loopback."""
        found = re.search(r"XPDR_TOKEN=(\S+)", self._announcement)
        return found[1] if found else None

    @cached_property
    def _announcement(self) -> str:
        """The service prints all its lines in one write."""
        assert self.process.stdout
        return os.read(self.process.stdout.fileno(), 4096).decode()

    def close(self) -> None:
        with self.process:
            self.process.terminate()
            try:
                self.process.wait(5)
            except subprocess.TimeoutExpired:
                self.process.kill()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
