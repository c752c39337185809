"""Plots from ASTERIX CAT048, with the scan periods that CAT034 gives."""

from collections.abc import Iterable, Iterator

from xpdr.errors import InputError
from xpdr.formats.frame_logs.heard import RecordedPlot, Remarks
from xpdr.formats.frame_logs.pcap import Datagram, pieces
from xpdr.formats.inputs import ByteStream
from xpdr.wire.asterix import CAT034, CAT048, DAY, NO_DETECTION, NORTH, ItemValues

_CATEGORIES = {category.number: category for category in (CAT034, CAT048)}
_HEADER = 3
_LONGEST_SCAN = 20
_MOST_RECENT = 1024


def starts_with_a_block(data: bytes, search: int = 0) -> bool:
    """Whether a sound block of CAT034 or CAT048 starts within `search` bytes."""
    return any(
        _records(ByteStream([data[at:]])) for at in range(search + 1) if data[at : at + 1] in (b"0", b'"')
    )


def _records(stream: ByteStream) -> list[ItemValues]:
    """The records of the block that starts here. Empty, unless it is a sound block of CAT034 or CAT048."""
    head = stream.ahead(_HEADER)
    size, category = int.from_bytes(head[1:]), _CATEGORIES.get(head[0])
    if category is None or size <= _HEADER or len(block := stream.ahead(size)) < size:
        return []
    records = []
    try:
        for record in category.records(block):
            if "sac" not in record:
                return []
            records.append(record)
    except InputError:
        return []
    return records


class PlotReader:
    """Reads the blocks of any number of radars."""

    def __init__(self, remarks: Remarks) -> None:
        self._remarks = remarks
        self._found: list[ItemValues] = []
        """The records of the block that `_size_of` last measured."""
        self._periods: dict[tuple[int, int], float] = {}
        self._norths: dict[tuple[int, int], float] = {}
        self._recent: dict[bytes, None] = {}
        self._clock: float | None = None

    def read_blocks(self, chunks: Iterable[bytes]) -> Iterator[RecordedPlot]:
        return self._read(ByteStream(chunks), None)

    def read_datagrams(self, datagrams: Iterable[Datagram]) -> Iterator[RecordedPlot]:
        for time, offset, payload in datagrams:
            # A capture may hold any traffic. ASTERIX starts with a block, even if a damaged one.
            if payload and (payload[0] in _CATEGORIES or _is_blocks(payload)):
                stream = ByteStream([payload])
                stream.offset = offset
                yield from self._read(stream, time)
            else:
                self._remarks.note("datagrams that are not ASTERIX were passed over")

    def _size_of(self, stream: ByteStream) -> int:
        head = stream.ahead(_HEADER)
        size = int.from_bytes(head[1:])
        self._found = _records(stream)
        if self._found:
            return size
        if head[0] in _CATEGORIES or stream.is_lost or size <= _HEADER or size > 4096:
            return 0
        if len(stream.ahead(size)) < size:
            return 0
        self._remarks.note(f"blocks of CAT{head[0]:03} were passed over")
        return size

    def _read(self, stream: ByteStream, captured: float | None) -> Iterator[RecordedPlot]:
        for _, block in pieces(stream, self._size_of, "ASTERIX block", self._remarks):
            if self._is_repeat(block):
                continue
            for record in self._found:
                radar = record["sac"], record["sic"]
                if block[0] == CAT034.number:
                    self._take_service_message(radar, record)
                    continue
                self._remarks.records += 1
                if (
                    "address" in record
                    and record.get("typ") != NO_DETECTION
                    and not record.get("field_monitor")
                ):
                    yield RecordedPlot(
                        self._dated(record.get("time"), captured), block, record, self._periods.get(radar)
                    )

    def _is_repeat(self, block: bytes) -> bool:
        """Networks carry each block twice, for safety. A block has times in it, so no other is the same."""
        if block in self._recent:
            self._remarks.note("blocks that came twice were read once")
            return True
        self._recent[block] = None
        if len(self._recent) > _MOST_RECENT:
            self._recent = dict.fromkeys(list(self._recent)[_MOST_RECENT // 2 :])
        return False

    def _take_service_message(self, radar: tuple[int, int], record: ItemValues) -> None:
        if record.get("period"):
            self._periods[radar] = record["period"]
        elif record.get("message") == NORTH and "time" in record:
            scan = record["time"] - self._norths.get(radar, -DAY)
            self._norths[radar] = record["time"]
            if 1 <= scan <= _LONGEST_SCAN:
                self._periods[radar] = min(scan, self._periods.get(radar, scan))

    def _dated(self, of_day: float | None, captured: float | None) -> float:
        """The time of day, on the day that is nearest to the capture's time, or else to the plots before."""
        near = self._clock if captured is None else captured
        if of_day is None or near is None:
            time = of_day or near or 0
        else:
            time = of_day + DAY * round((near - of_day) / DAY)
        # One wild time must not carry the plots after it into another day.
        self._clock = time if self._clock is None else max(self._clock - 60, min(time, self._clock + 60))
        return time


def _is_blocks(data: bytes) -> bool:
    at = 0
    while at < len(data) and (size := int.from_bytes(data[at + 1 : at + _HEADER])) > _HEADER:
        at += size
    return at == len(data)
