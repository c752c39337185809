"""A whole inspection, from the names of its sources to the report, for the command and for the library."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from io import IOBase
from operator import itemgetter
from os import PathLike, fsdecode
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

from xpdr.errors import InputError, about, one_of, printable, quoted
from xpdr.formats.address import is_url
from xpdr.formats.frame_logs.heard import Reception
from xpdr.formats.frame_logs.opening import FrameLog, InOrder
from xpdr.formats.inputs import STDIN
from xpdr.formats.row_files import WriteRows
from xpdr.formats.tables.cells import read_number
from xpdr.formats.terminal import ProgressBar
from xpdr.judges.inspection.excuses import Excuses
from xpdr.judges.inspection.inspector import Inspector
from xpdr.judges.inspection.report import InspectionReport
from xpdr.judges.inspection.reporting import build_report
from xpdr.judges.inspection.row_queue import RowQueue
from xpdr.schemas.choices import READINGS
from xpdr.wire.notation import parse_address

if TYPE_CHECKING:
    from xpdr.formats.bus_map import BusEndpoint
    from xpdr.judges.inspection.against.run import RecordedBus

Paths = str | PathLike[str] | Iterable[str | PathLike[str]]
Texts = str | Iterable[str]
"""One value, or several where the command's option may be repeated."""
Baselines = Paths | InspectionReport | Iterable[InspectionReport]


class AgainstOptions(TypedDict, total=False):
    """The command's options about the bus logs, and about the transponder that they are played to."""

    offset: float | str
    bus: Texts
    channel: Texts
    map: Paths
    labels: Texts
    label_order: Texts
    parity: Texts
    byte_order: Texts
    against_columns: Texts
    """The command's `--columns`."""
    against_column: Texts
    interval: float | Iterable[float]
    profile: str | PathLike[str]
    source: str
    staleness: str
    tolerance: float
    registers: str | list[str]
    negative_limit: str
    negative_ties: str


def inspect(
    sources: Paths,
    *,
    address: Texts = (),
    columns: Texts = (),
    ignore: Texts = (),
    baseline: Baselines = (),
    against: Paths = (),
    **options: Unpack[AgainstOptions],
) -> InspectionReport:
    """Judges the transponders in one or several recordings, as `xpdr inspect` does, and returns the report.

    `address` picks aircraft, in hex. `columns` names the time or the frame column of a table, as in
    `"time=Clock:ms"`. `against` is a bus log to compare the replies with. The findings that `ignore`
    names as `"RULE"` or `"RULE:ADDRESS"` are excused, and so are those of `baseline`, which is an earlier
    report or the path of its JSON. Bad input raises `InputError`.
    """
    return Inspection(
        sources,
        address=address,
        columns=columns,
        ignore=ignore,
        baseline=baseline,
        against=against,
        **options,
    ).run()


class Inspection:
    """The arguments of `inspect`, checked. The command looks at them before it calls `run`."""

    def __init__(
        self,
        sources: Paths,
        *,
        address: Texts = (),
        columns: Texts = (),
        ignore: Texts = (),
        baseline: Baselines = (),
        against: Paths = (),
        **options: Unpack[AgainstOptions],
    ) -> None:
        self._names = _texts(sources, "sources")
        self.sources = _frame_logs(self._names, _texts(columns, "columns"))
        self.addresses = _addresses(_texts(address, "address"))
        """Those of the aircraft to judge, or None for all."""
        self._excuses = Excuses(_texts(ignore, "ignore"), _baselines(baseline))
        self._options = options
        with _refusing_unreadable_files():
            self.bus_logs = _bus_logs(_texts(against, "against"), options)
        if [*self._names, *(log.at for log in self.bus_logs)].count(STDIN) > 1:
            raise InputError("stdin can be only one of the sources")

    @property
    def live_feed(self) -> FrameLog | None:
        return self.sources[0] if self.sources[0].is_live else None

    def run(self, *, quiet: bool = True, write_rows: WriteRows | None = None) -> InspectionReport:
        """Unless it is `quiet`, it shows progress bars on a terminal. `write_rows` gets each frame's row."""
        queue = RowQueue(self.sources, self.addresses)
        inspector = queue.inspector if write_rows else Inspector(self.addresses)
        with _refusing_unreadable_files(), ExitStack() as stack:
            # The bus logs are read first, so that a wrong one is refused before the frames are judged.
            bus = stack.enter_context(self._recorded_bus(quiet)) if self.bus_logs else None
            heard = self.read(quiet=quiet)
            receptions = queue.follow(heard, write_rows) if write_rows else map(itemgetter(1), heard)
            if bus:
                report = build_report(inspector, self.sources, *bus.compare(receptions, inspector))
            else:
                inspector.take_all(receptions)
                report = build_report(inspector, self.sources)
        self._excuses.apply(report)
        return report

    def read(self, *, quiet: bool = True) -> Iterator[tuple[int, Reception]]:
        """The frames and plots of all the sources in order, each after the index of its source."""
        if self.live_feed:
            yield from ((0, reception) for reception in self.live_feed.read())
            return
        with _refusing_unreadable_files(), ProgressBar.for_files(self._names, quiet=quiet) as bar:
            in_order = InOrder(self.sources, bar.advance)
        total = sum(source.remarks.records for source in self.sources)
        with in_order, ProgressBar(total, "judging", quiet=quiet) as bar:
            for count, item in enumerate(in_order.with_sources()):
                if count % 1024 == 0:
                    bar.move_to(count)
                yield item

    def _recorded_bus(self, quiet: bool) -> "RecordedBus":
        # These load the whole simulator, which an inspection of frames alone does without.
        from xpdr.formats.profiles import find_profile
        from xpdr.judges.bus_replay import transponder_settings
        from xpdr.judges.inspection.against.choice import Offset
        from xpdr.judges.inspection.against.run import RecordedBus

        options = self._options
        offset: Offset = None
        if options.get("offset") is not None:
            text = str(options["offset"])
            with about("--offset"):
                offset = "auto" if text.lower() == "auto" else float(read_number(text))
        profile = find_profile(_text(options.get("profile", "arinc"), "profile"))
        settings = transponder_settings(options, controls={"source": options.get("source", "primary")})
        unknown = [key for key in READINGS if options.get(key) is None]
        return RecordedBus(
            self.bus_logs, profile=profile, settings=settings, unknown=unknown, offset=offset, quiet=quiet
        )


@contextmanager
def _refusing_unreadable_files() -> Iterator[None]:
    """A file that is missing or cannot be opened is bad input like any other."""
    try:
        yield
    except OSError as error:
        if error.filename is None:
            raise
        raise InputError(printable(f"{error.filename}: {error.strerror}")) from error


def _frame_logs(names: list[str], columns: list[str]) -> list[FrameLog]:
    if not names:
        raise InputError("sources: give at least one recording")
    logs = [FrameLog(name, columns) for name in names]
    if len(logs) > 1 and any(log.is_live for log in logs):
        raise InputError("a live feed must be the only source")
    return logs


def _addresses(texts: list[str]) -> list[int] | None:
    with about("--address"):
        return [parse_address(each.strip()) for text in texts for each in text.split(",")] or None


def _baselines(given: Baselines) -> list[str | InspectionReport]:
    baselines = [given] if isinstance(given, InspectionReport) else _values(given)
    return [each if isinstance(each, InspectionReport) else _text(each, "baseline") for each in baselines]


def _bus_logs(names: list[str], options: AgainstOptions) -> "list[BusEndpoint]":
    """A map file can name bus logs too."""
    for key in options:
        if key not in AgainstOptions.__annotations__:
            known = one_of(
                ["address", "columns", "ignore", "baseline", "against", *AgainstOptions.__annotations__]
            )
            raise InputError(f"{quoted(key)} is not an option of an inspection; use {known}")
    if not names and not options:
        return []
    from xpdr.formats.bus_map import endpoints_of  # It loads the readers of bus logs, and the profiles.

    flags = {key: _values(options.get(key, ())) for key in AgainstOptions.__annotations__}
    flags |= {key: _texts(flags[key], key) for key in ("bus", "map")}
    logs, _ = endpoints_of(names, (), {**flags, "columns": flags["against_columns"]})
    if not logs:
        option = next(iter(options)).replace("against_columns", "columns").replace("_", "-")
        raise InputError(f"--{option} is about the bus log; give one with --against")
    if any(is_url(log.at) for log in logs):
        raise InputError("--against: give a bus log, or - for stdin")
    return logs


def _values(given: object) -> list[Any]:
    """An argument that is one value or several, as a list. A text or an open file is one value."""
    if isinstance(given, Iterable) and not isinstance(given, str | bytes | IOBase):
        return list(given)
    return [given]


def _texts(given: object, argument: str) -> list[str]:
    return [_text(each, argument) for each in _values(given)]


def _text(given: object, argument: str) -> str:
    if not isinstance(given, str | PathLike):
        raise InputError(f"{argument}: {quoted(given)} is neither text nor a path")
    text = fsdecode(given)
    if "\0" in text:
        raise InputError(f"{argument}: {quoted(text)} has a NUL character")
    return text
