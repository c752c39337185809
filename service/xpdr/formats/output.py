"""Where a command's results go. Every output is checked first, and destroys nothing of the user's.

    outputs = plan_outputs({"--json": name}, inputs={"bus log": [log]}, replaces=["xpdr audit"], force=force)
    with OutputFiles() as files:
        json.dump(do_the_work(), files.text(outputs["--json"]))

While the work goes on, each file is a temporary one with no name, which the system removes if the process is
killed. At the end each is copied to a draft beside its place. Only when all drafts are on the disk are they
renamed, so a full disk leaves every earlier file as it was.
"""

import io
import os
import re
import shutil
import stat
import sys
import time
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any, BinaryIO, Self, TextIO

from xpdr.errors import InputError, about, errors_named
from xpdr.formats.marks import is_empty, mark_of

STDOUT = "-"

_DRAFT = re.compile(r"\.?xpdr-[0-9a-f]{8}\.part")
"""With the dot it is a hidden draft, such as a kill of an earlier release left on users' disks."""
_DRAFT_LIFE = 3600
"""Seconds. A draft exists only while it is copied, so one that is older was left by a kill."""


class Output:
    def __init__(self, name: str, replaces: Collection[str] | None = None) -> None:
        """`replaces` has the marks of the files that it may replace. With None it may replace any."""
        self.name = STDOUT if name == "/dev/stdout" else name
        self._replaces = replaces
        self._accepted: tuple[int, ...] | None = None
        """The state of a file that it may replace, because it has been checked or is its own."""

    def __str__(self) -> str:
        return "stdout" if self.name == STDOUT else self.name

    @property
    def is_stream(self) -> bool:
        """Stdout, a pipe or a device is written as the work goes, and cannot be written again."""
        path = Path(self.name)
        return self.name == STDOUT or (path.exists() and not path.is_file())

    @property
    def path(self) -> Path:
        """Behind any symbolic links, which stay."""
        return Path(os.path.realpath(self.name))

    def accept_file(self) -> None:
        """What is there now may be replaced for as long as nobody changes it."""
        self._accepted = _state(self.path)

    def require_replaceable(self) -> None:
        if self._replaces is None or self.is_stream:
            return
        if _state(self.path) in (None, self._accepted) or is_empty(self.path):
            return
        if (mark := mark_of(self.path)) not in self._replaces:
            raise InputError(f"{self} exists already{_why_kept(mark)}; choose another name, or give --force")

    @contextmanager
    def in_place(self) -> Iterator[BinaryIO]:
        """For a stream, and for what is worth keeping even if the command is killed."""
        with ExitStack() as stack:
            if self.name == STDOUT:
                sys.stdout.flush()
                # Past stdout's own buffer, which would try a failed write again at exit.
                raw = getattr(sys.stdout.buffer, "raw", sys.stdout.buffer)
            else:
                self.require_replaceable()
                raw = stack.enter_context(Path(self.name).open("wb", buffering=0))
            yield stack.enter_context(io.BufferedWriter(_NamedWriter(raw, str(self))))


def plan_outputs(
    wanted: Mapping[str, str | Path | None],
    *,
    inputs: Mapping[str, Iterable[str | Path | None]],
    replaces: Collection[str],
    force: bool,
    rewrites: str | None = None,
) -> dict[str, Output]:
    """Checks a command's outputs before its work starts, and gives those that have a name, by option.

    `inputs` has the names that are read, by what they are: `-` is stdin, and what is not a file is ignored.
    An output may replace an empty file, or one with a mark in `replaces`. With `force` it may replace any
    file but an input. `rewrites` names a file that the command has read in order to write it again.
    """
    read = {_identity(str(name), sys.stdin): what for what, names in inputs.items() for name in names if name}
    outputs: dict[str, Output] = {}
    option_at: dict[Path | str, str] = {}
    for option, name in wanted.items():
        if name is None:
            continue
        with about(option):
            if not name or "\0" in str(name):
                raise InputError("name a file, or - for stdout")
        output = outputs[option] = Output(str(name), None if force else replaces)
        place = STDOUT if output.name == STDOUT else output.path
        if option_at.setdefault(place, option) != option:
            both = f"{option_at[place]} and {option}"
            raise InputError(f"{both} cannot both go to {output}; each needs a file of its own")
        with about(option):
            if (identity := _identity(output.name, sys.stdout)) and identity in read:
                raise InputError(f"{output} is the {read[identity]} itself; choose another name")
            if output.name != STDOUT:
                _require_writable(output)
                if name == rewrites:
                    output.accept_file()
                output.require_replaceable()
    return outputs


class OutputFiles:
    """If the block ends well, all the files that were opened in it appear. Otherwise none does."""

    def __init__(self) -> None:
        self._writers = ExitStack()
        self._temporaries: dict[Output, IO[bytes]] = {}

    def __enter__(self) -> Self:
        return self

    def binary(self, output: Output) -> BinaryIO:
        if output.is_stream:
            return self._writers.enter_context(output.in_place())
        with errors_named(output):
            temporary = TemporaryFile(buffering=0, dir=output.path.parent)  # noqa: SIM115 - see __exit__
        self._temporaries[output] = temporary
        return self._writers.enter_context(io.BufferedWriter(_NamedWriter(temporary, str(output))))

    def text(self, output: Output) -> TextIO:
        raw = self.binary(output)
        file = io.TextIOWrapper(raw, "utf-8", "backslashreplace", newline="", line_buffering=raw.isatty())
        return self._writers.enter_context(file)

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        with ExitStack() as tidying:
            for temporary in self._temporaries.values():
                tidying.callback(temporary.close)
            self._writers.close()
            if not failure:
                _put_in_place({each: self._draft(each, tidying) for each in self._temporaries})

    def _draft(self, output: Output, tidying: ExitStack) -> Path:
        _remove_abandoned_drafts(output.path.parent)
        draft = output.path.with_name(f"xpdr-{os.urandom(4).hex()}.part")
        tidying.callback(draft.unlink, missing_ok=True)
        with errors_named(output), self._temporaries[output] as temporary, draft.open("xb") as file:
            if output.path.exists():
                draft.chmod(stat.S_IMODE(output.path.stat().st_mode))
            temporary.seek(0)
            shutil.copyfileobj(temporary, file)
            file.flush()
            os.fsync(file.fileno())
        return draft


def write_together(texts: Mapping[Output, str]) -> None:
    with OutputFiles() as files:
        for output, text in texts.items():
            files.text(output).write(text)


def _put_in_place(drafts: Mapping[Output, Path]) -> None:
    try:
        for output in drafts:
            output.require_replaceable()
    except InputError:
        # The work is done, so it is kept too, under names that are free.
        taken, tag = output.name, os.urandom(3).hex()
        for each in drafts:
            each.name = str(Path(each.name).with_stem(f"{Path(each.name).stem}-{tag}"))
        _rename_all(drafts)
        raise InputError(
            f"{taken} was written by something else meanwhile, and is left as it is; "
            f"the results are in {' and '.join(map(str, drafts))}"
        ) from None
    _rename_all(drafts)


def _rename_all(drafts: Mapping[Output, Path]) -> None:
    """If a file cannot be replaced, as one that Windows has open, those before it are put back."""
    with ExitStack() as tidying, ExitStack() as undoing:
        for output, draft in drafts.items():
            path, earlier = output.path, draft.with_suffix(".old")
            with errors_named(output):
                if not path.exists():
                    undoing.callback(path.unlink, missing_ok=True)
                elif len(drafts) > 1:
                    _keep_as(earlier, path)
                    tidying.callback(earlier.unlink, missing_ok=True)
                    undoing.callback(earlier.replace, path)
                draft.replace(path)
        undoing.pop_all()
    for output in drafts:
        output.accept_file()


def _keep_as(second_name: Path, path: Path) -> None:
    try:
        second_name.hardlink_to(path)
    except OSError:  # FAT and some network drives have no links. There the file is absent for an instant.
        path.rename(second_name)


def _remove_abandoned_drafts(folder: Path) -> None:
    for path in folder.glob("*xpdr-*.part"):
        with suppress(OSError):  # It may be another user's.
            if _DRAFT.fullmatch(path.name) and path.stat().st_mtime < time.time() - _DRAFT_LIFE:
                path.unlink()


def _why_kept(mark: str | None) -> str:
    if mark is None:
        return ", and has no mark to show that this command wrote it"
    if "(record" in mark:
        return ", and is the record of a test"
    if mark == "xpdr grade (incomplete)":
        return ", and is a report of a grade that was cut off"
    if "(incomplete" in mark:
        return ", and is a report of a check that was cut off, which `xpdr check --resume` can complete"
    return f", and was written by {mark}"


def _state(path: Path) -> tuple[int, ...] | None:
    """It changes when the file does. None if there is no file."""
    with suppress(FileNotFoundError):
        found = path.stat()
        return found.st_ino, found.st_size, found.st_mtime_ns
    return None


def _identity(name: str, standard: IO[Any]) -> tuple[int, int] | None:
    """The same for a file under any of its names. None for what is not a file on disk."""
    with suppress(OSError, ValueError, AttributeError):  # a closed standard stream is None
        found = os.fstat(standard.fileno()) if name == "-" else Path(name).stat()
        if stat.S_ISREG(found.st_mode):
            return found.st_dev, found.st_ino
    return None


def _require_writable(output: Output) -> None:
    name, path, folder = output.name, Path(output.name), output.path.parent
    if path.is_dir() or name.endswith(os.sep):
        raise InputError(f"{name} is a folder; name a file")
    if not folder.is_dir() and not path.exists():
        raise InputError(f"cannot write {name}: its folder is missing")
    touched = [path] if output.is_stream else [folder, path]
    if not all(os.access(each, os.W_OK) for each in touched if each.exists()):
        raise InputError(f"cannot write {name}: permission is denied")


class _NamedWriter(io.RawIOBase):
    """Puts the file's name in a write error, such as a full disk, which comes without one."""

    def __init__(self, file: IO[bytes], name: str) -> None:
        self._file, self.name = file, name

    def writable(self) -> bool:
        return True

    def isatty(self) -> bool:
        return self._file.isatty()

    def write(self, data: Any) -> int:
        with errors_named(self.name):
            return self._file.write(data)
