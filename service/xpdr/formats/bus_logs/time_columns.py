"""Which column of a log holds its times, and whether they can be read. A doubt is a refusal."""

import re
from collections.abc import Sequence
from itertools import pairwise

from xpdr.errors import InputError, quoted
from xpdr.formats.bus_logs.columns import SKIP, Cells, LogColumn, column_cells, most
from xpdr.formats.bus_logs.shape import Shape
from xpdr.formats.bus_logs.titles import column_of
from xpdr.formats.stamps import NUMBER, Stamp, read_stamp
from xpdr.formats.tables.cells import is_missing
from xpdr.formats.time_parts import parts_beside
from xpdr.formats.times import are_clock_digits, time_unit_in
from xpdr.wire.exact import SECOND

_TITLE = re.compile(
    r"time|stamp|clock|tick|epoch|elapsed|irig|\b(ts|t)(\b|_)|zeit|temps|tiempo|tempo|tijd|heure|hora",
    re.IGNORECASE,
)
_NUMBERING_TITLE = re.compile(
    r"^(#|n[or]?\.?|id|idx)$|num|index|seq|count|line|row|record|packet", re.IGNORECASE
)
_COUNTED_TITLE = re.compile(r"tick|count|cycle|sample", re.IGNORECASE)
_CLOCK_LIKE = re.compile(r"\d[:h]\d\d\D{1,2}\d\d|\d:\d\d[.,]\d")
_HOW_TO_NAME = "a unit such as ms, 100ns, hex-us, mm:ss or hhmmss, or a pattern such as %d%m%y-%H%M%S"
_FEWEST_ROWS_TO_JUDGE = 4


def with_times_found(shape: Shape, titles: Cells, rows: Sequence[Cells]) -> Shape:
    """Where no known title names a time, a column that looks like one is never passed over."""
    padded = [*titles, *[""] * max(map(len, rows))]
    for place in _unused_places(shape, padded[: max(map(len, rows))]) if shape.time_place is None else ():
        timed = shape.with_column(place, LogColumn("time", time_unit_in(padded[place])), rows)
        if _holds_times(shape, timed, padded[place], column_cells(rows, place)):
            shape = timed
            break
    title = "" if shape.time_place is None else padded[shape.time_place]
    if shape.time_place is not None and _COUNTED_TITLE.search(title) and not time_unit_in(title):
        named = shape.with_column(shape.time_place, LogColumn("time", "100ns"), rows)
        raise InputError(f"{quoted(title)} has no unit; name how long one is, as in --columns {named}")
    return _with_parts(shape, padded, rows) if "time" in shape.places else shape


def _with_parts(shape: Shape, titles: Cells, rows: Sequence[Cells]) -> Shape:
    """Beside a time that has decimals of its own, a column of milliseconds is something else."""
    has_decimals = any(re.search(r"[.,]\d+\D*$", cell) for cell in column_cells(rows, shape.places["time"]))
    for unit, place in parts_beside(titles, shape.places["time"]).items():
        if (
            shape.role_at(place) == SKIP
            and column_cells(rows, place)
            and (unit in ("h", "min") or not has_decimals)
        ):
            shape = shape.with_column(place, LogColumn(unit), rows)
    return shape


def check_bare_numbers(shape: Shape, rows: Sequence[Cells]) -> None:
    if (place := shape.places.get("time")) is None or shape.columns[place].form:
        return
    stamps = _stamps(shape, column_cells(rows, place))
    if are_clock_digits([stamp.readings[0] or 0 for stamp in stamps if stamp.unit == "s"]):
        clock, seconds = (shape.with_column(place, LogColumn("time", unit), rows) for unit in ("hhmmss", "s"))
        raise InputError(f"its times look like hhmmss; choose --columns {seconds} or --columns {clock}")


def _unused_places(shape: Shape, titles: Cells) -> list[int]:
    """Those whose titles speak of time. With none, those whose titles are not known to mean anything else."""
    unused = [place for place in range(len(titles)) if shape.role_at(place) in (SKIP, "date")]
    return [place for place in unused if _TITLE.search(titles[place])] or [
        place for place in unused if column_of(titles[place]).role in (SKIP, "date")
    ]


def _holds_times(untimed: Shape, timed: Shape, title: str, cells: Cells) -> bool:
    """`timed` is the shape with this column as its time."""
    stamps = _stamps(timed, cells)
    if not most([stamp.kind == NUMBER for stamp in stamps]) or 2 * len(stamps) <= len(cells):
        return bool(cells) and bool(_TITLE.search(title) or _look_like_a_clock(cells))
    if _TITLE.search(title):
        if len(stamps) > 1 and not _go_one_way(stamps):
            raise InputError(
                f"{quoted(title)} could hold times, or each row's time since the row before; "
                f"choose --columns {timed} or --columns {str(timed).replace('time', 'delta')}"
            )
        return True
    if len(stamps) > 1 and not _go_one_way(stamps):
        return False
    if any(re.search(r"[.,]|\d{10}", cell) for cell in cells):
        return True
    is_numbering = _NUMBERING_TITLE.search(title) or set(_steps(stamps)) <= {SECOND, -SECOND}
    if len(stamps) >= _FEWEST_ROWS_TO_JUDGE and not is_numbering:
        raise InputError(
            f"its column {quoted(title or cells[0])} could hold times; "
            f"choose --columns {untimed} or, with the unit if it is not s, --columns {timed}"
        )
    return False


def _look_like_a_clock(cells: Cells) -> bool:
    """As hours, minutes and seconds do, or any three numbers that rise together."""
    rise = len(set(cells)) >= _FEWEST_ROWS_TO_JUDGE and list(cells) == sorted(cells)
    return most([_CLOCK_LIKE.search(cell) or (rise and len(re.findall(r"\d+", cell)) > 2) for cell in cells])


def _steps(stamps: Sequence[Stamp]) -> list[int]:
    return [(later.readings[0] or 0) - (earlier.readings[0] or 0) for earlier, later in pairwise(stamps)]


def _go_one_way(stamps: Sequence[Stamp]) -> bool:
    steps = _steps(stamps)
    fewer, more = sorted([sum(step > 0 for step in steps), sum(step < 0 for step in steps)])
    return more > 4 * fewer


def _stamps(shape: Shape, cells: Cells) -> list[Stamp]:
    return [stamp for cell in cells if (stamp := shape.stamp(cell))]


def check_times(shape: Shape, rows: Sequence[Cells]) -> None:
    if (place := shape.time_place) is None:
        return
    cells = column_cells(rows, place)
    stamps = _stamps(shape, cells)
    if not stamps or 2 * len(stamps) < len(cells):
        unread = next((cell for cell in cells if not (is_missing(cell) or shape.stamp(cell))), "")
        named = shape.with_column(place, LogColumn(shape.role_at(place), "FORMAT"), rows)
        raise InputError(
            f"its times cannot be read, such as {quoted(unread)}; "
            f"give --columns {named} with FORMAT {_HOW_TO_NAME}"
        )
    if "date" in shape.places:
        _check_dates(shape, shape.places["date"], rows)
    are_rounded = len(stamps) >= _FEWEST_ROWS_TO_JUDGE and all(stamp.rounded for stamp in stamps)
    if are_rounded and shape.role_at(place) == "time" and len(set(stamps)) == 1:
        raise InputError(
            f"its times have lost their seconds, as a spreadsheet leaves them: they are {quoted(cells[0])}; "
            "use the original log"
        )


def _check_dates(shape: Shape, place: int, rows: Sequence[Cells]) -> None:
    dates = column_cells(rows, place)
    if dates and not most([":" in day or read_stamp(f"{day} 00:00:00") for day in dates]):
        skipped = shape.with_column(place, LogColumn(SKIP), rows)
        raise InputError(
            f"its dates cannot be read, such as {quoted(dates[0])}; to do without, give --columns {skipped}"
        )
