"""Where a command's results go. Every output is checked first, and destroys nothing of the user's.

outputs = plan_outputs({"--json": (name, JSON_REPORT)}, inputs={"bus log": [log]}, force=force)
with outputs["--json"].text() as file:
    json.dump(do_the_work(), file)
"""

import io
import os
import re
import stat
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, BinaryIO, NamedTuple, TextIO

from xpdr.errors import InputError, about

STDOUT = "-"

_START_BYTES = 4096
_PLACEHOLDER = re.compile(rb"[^0-9]{0,64}")
"""Empty, or a few words. With no digit it can be no bus log, flight, profile, map, scenario or recording."""


class Kind(NamedTuple):
    name: str
    start: bytes | None
    """A pattern for how such a file starts, by which an earlier one is known. None: none is replaced."""


JSON_REPORT = Kind("JSON report", rb'\s*\{\s*"version":\s*\d+,(?s:.*)"passed":')
JUNIT_REPORT = Kind("JUnit report", rb"(<\?xml[^>]*>)?\s*<testsuites?\b")
HTML_REPORT = Kind("HTML report", rb"(?i)\s*<(!doctype html|html)\b")
SURVEY = Kind("survey", rb'\{\s*"version": \d+,\s*"profile": ')
REGISTER_HISTORY = Kind("table of registers", rb"time,mb_\w\w,")
TRUTH_SET = Kind("truth set", rb'time,frame,.*\bbds\b.*\bversion\b|\{"time": .*"frame": .*"version": ')
RECORDING = Kind("recording", None)  # unlike the others, it cannot be made again


@dataclass(frozen=True)
class Output:
    name: str

    def __str__(self) -> str:
        return "stdout" if self.name == STDOUT else self.name

    @contextmanager
    def text(self) -> Iterator[TextIO]:
        """As `binary`, in UTF-8."""
        with self.binary() as raw:
            file = io.TextIOWrapper(raw, "utf-8", "backslashreplace", newline="", line_buffering=raw.isatty())
            with file:
                yield file

    @contextmanager
    def binary(self) -> Iterator[BinaryIO]:
        """The file appears, or replaces an older one, only once it is complete."""
        path = Path(os.path.realpath(self.name))
        if self.name == STDOUT or _is_pipe_or_device(Path(self.name)):
            with self.in_place() as file:
                yield file
            return
        draft = path.with_name(f".xpdr-{os.urandom(4).hex()}.part")
        try:
            with self._opened(draft) as file:
                yield file
            with _errors_named(str(self)):
                if path.exists():
                    draft.chmod(stat.S_IMODE(path.stat().st_mode))
                draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)

    @contextmanager
    def in_place(self) -> Iterator[BinaryIO]:
        """For what is worth keeping even if the command is killed."""
        if self.name == STDOUT:
            sys.stdout.flush()
            # Past stdout's own buffer, which would try a failed write again at exit.
            stdout = getattr(sys.stdout.buffer, "raw", sys.stdout.buffer)
            with io.BufferedWriter(_NamedWriter(stdout, str(self))) as file:
                yield file
        else:
            with self._opened(Path(self.name)) as file:
                yield file

    @contextmanager
    def _opened(self, path: Path) -> Iterator[BinaryIO]:
        with _errors_named(str(self)):
            raw = path.open("wb", buffering=0)
        with raw, io.BufferedWriter(_NamedWriter(raw, str(self))) as file:
            yield file


def plan_outputs(
    wanted: Mapping[str, tuple[str | Path | None, Kind]],
    *,
    inputs: Mapping[str, Iterable[str | Path | None]],
    force: bool,
) -> dict[str, Output]:
    """Checks a command's outputs before its work starts, and gives those that have a name.

    `wanted` has a name and a kind for each option. `inputs` has the names that are read, by what they are:
    `-` is stdin, and what is not a file is ignored. `force` lets any file be replaced but an input.
    """
    read = {_identity(str(name), sys.stdin): what for what, names in inputs.items() for name in names if name}
    outputs: dict[str, Output] = {}
    option_at: dict[str, str] = {}
    for option, (name, kind) in wanted.items():
        if name is None:
            continue
        output = outputs[option] = Output(STDOUT if str(name) == "/dev/stdout" else str(name))
        place = STDOUT if output.name == STDOUT else os.path.realpath(output.name)
        if option_at.setdefault(place, option) != option:
            both = f"{option_at[place]} and {option}"
            raise InputError(f"{both} cannot both go to {output}; each needs a file of its own")
        with about(option):
            if (identity := _identity(output.name, sys.stdout)) and identity in read:
                raise InputError(f"{output} is the {read[identity]} itself; choose another name")
            if output.name != STDOUT:
                _require_writable(output.name)
                if not force:
                    _require_replaceable(Path(output.name), kind)
    return outputs


def _identity(name: str, standard: IO[Any]) -> tuple[int, int] | None:
    """The same for a file under any of its names. None for what is not a file on disk."""
    with suppress(OSError, ValueError, AttributeError):  # a closed standard stream is None
        found = os.fstat(standard.fileno()) if name == "-" else Path(name).stat()
        if stat.S_ISREG(found.st_mode):
            return found.st_dev, found.st_ino
    return None


def _is_pipe_or_device(path: Path) -> bool:
    return path.exists() and not path.is_file()


def _require_writable(name: str) -> None:
    path = Path(name)
    folder = Path(os.path.realpath(name)).parent
    if not name:
        raise InputError("name a file, or - for stdout")
    if path.is_dir() or name.endswith(os.sep):
        raise InputError(f"{name} is a folder; name a file")
    if not folder.is_dir() and not path.exists():
        raise InputError(f"cannot write {name}: its folder is missing")
    touched = [path] if _is_pipe_or_device(path) else [folder, path]
    if not all(os.access(each, os.W_OK) for each in touched if each.exists()):
        raise InputError(f"cannot write {name}: permission is denied")


def _require_replaceable(path: Path, kind: Kind) -> None:
    if not path.is_file():
        return
    with path.open("rb") as file:
        start = file.read(_START_BYTES)
    if kind.start is None:
        if start:
            raise InputError(f"{path} exists already; choose another name, or give --force")
    elif not (_PLACEHOLDER.fullmatch(start) or re.match(kind.start, start)):
        raise InputError(
            f"{path} exists already, and is not an earlier {kind.name}; choose another name, or give --force"
        )


@contextmanager
def _errors_named(name: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        error.filename = name
        raise


class _NamedWriter(io.RawIOBase):
    """Puts the file's name in a write error, such as a full disk, which comes without one."""

    def __init__(self, file: IO[bytes], name: str) -> None:
        self._file, self.name = file, name

    def writable(self) -> bool:
        return True

    def isatty(self) -> bool:
        return self._file.isatty()

    def write(self, data: Any) -> int:
        with _errors_named(self.name):
            return self._file.write(data)
