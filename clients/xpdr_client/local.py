"""A service of one's own, in a subprocess on a free port of loopback."""

import os
import re
import subprocess
import sys
from functools import cached_property
from typing import Self

from xpdr.errors import UnreachableError


class LocalService:
    """Starts at once, and stops on `close` or when this process dies. `options` go to `xpdr serve`."""

    def __init__(self, *options: str) -> None:
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "xpdr", "serve", "--port", "0", "--exit-with-stdin", *options],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            # XPDR_* variables describe the user's own service, and Ctrl-C is for the parent to handle.
            env={name: value for name, value in os.environ.items() if not name.startswith("XPDR_")},
            start_new_session=True,
        )

    @cached_property
    def url(self) -> str:
        """Waits until the service accepts connections."""
        assert self.process.stdout
        if found := re.search(r"https?://\S+", self.process.stdout.readline()):
            return found[0]
        raise UnreachableError(f"the service did not start: it exited with {self.process.wait()}")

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
