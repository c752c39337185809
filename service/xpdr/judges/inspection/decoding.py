"""Decodes a recording into a row for each frame, with the column names of a truth set.

The frames go through an inspection, because only an aircraft's other frames tell which register a reply holds
and where a CPR code lies. The inspector says what became of each frame, and that becomes its row.

The rows keep the order of the frames. The inspector holds a reply back until its address is confirmed, so the
row of such a reply waits, and all later rows wait behind it. The wait is limited, which bounds the memory.
"""

import logging
from collections import OrderedDict, deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from xpdr.errors import InputError
from xpdr.formats.frame_logs.heard import Frame, Reception, RecordedPlot
from xpdr.formats.frame_logs.opening import FrameLog
from xpdr.judges.inspection.inspector import CONFIRMATION_SECONDS, Inspector, SetAside
from xpdr.judges.inspection.monitor import AircraftMonitor
from xpdr.judges.inspection.run import Inspection, Paths, Texts
from xpdr.judges.inspection.state import ObservedState
from xpdr.wire import cpr, decoder, frames, squitters
from xpdr.wire.codes import decode_flight_id
from xpdr.wire.downlink import Reply
from xpdr.wire.notation import address_text, frame_text, mb_text, register_text
from xpdr.wire.registers import QUASI_STATIC
from xpdr.wire.squitters import ExtendedSquitter

DecodedRow = dict[str, Any]
"""By column. A column that has no value is absent, as in a truth set's JSON Lines."""

_MOST_WAITING = 10_000
_FRAMES_REMEMBERED = 4096
_SURFACE_REFERENCE_SECONDS = 300
"""A surface position needs a reference within 45 NM. No aircraft flies further and lands in this time."""

_log = logging.getLogger("xpdr.decode")
_log.addHandler(logging.NullHandler())  # Nothing is printed unless the program sets up logging.


def decode(sources: Paths, *, address: Texts = (), columns: Texts = ()) -> Iterator[DecodedRow]:
    """Yields a dict for each frame of one or several recordings, in the order in which they are inspected.

    The arguments are those of `inspect`, and are checked at once. The sources are read when the first row is
    asked for. Bad input raises `InputError`.
    """
    return _decoded_rows(Inspection(sources, address=address, columns=columns))


def _decoded_rows(inspection: Inspection) -> Iterator[DecodedRow]:
    queue = _RowQueue(inspection.addresses)
    for index, reception in inspection.read():
        queue.put(reception, inspection.sources[index].name)
        yield from queue.settled_rows(now=reception.time)
    yield from queue.remaining_rows()
    for source in inspection.sources:
        _report_remarks(source)


def _report_remarks(source: FrameLog) -> None:
    """There is no report to hold what the reader had to say, so it is logged."""
    remarks = source.remarks
    if remarks.damage and not remarks.records:
        raise InputError(f"{source.name}: nothing could be read; {remarks.damage[0]}")
    for note in remarks.notes:
        _log.info("%s: %s", source.name, note)
    for place in remarks.damage:
        _log.warning("%s: %s", source.name, place)


@dataclass(slots=True)
class _FrameOutcome:
    """What the inspector has made of one frame or plot."""

    reception: Reception
    source: str
    address: int | None = None
    set_aside: SetAside | None = None
    values: list[DecodedRow] = field(default_factory=list)
    """The columns of each of its rows. Only a plot, which can hold several registers, has more than one."""
    original: "_FrameOutcome | None" = None
    """The frame that this one repeats."""


class _RowQueue:
    """Inspects the frames that are put in, and gives their rows in the same order."""

    def __init__(self, addresses: list[int] | None) -> None:
        self._addresses = addresses
        self._inspector = Inspector(addresses, on_believed=self._on_believed, on_set_aside=self._on_set_aside)
        self._waiting: deque[_FrameOutcome] = deque()
        self._waiting_by_id: dict[int, _FrameOutcome] = {}
        """By the `id` of the reception, since two frames can be equal."""
        self._originals: OrderedDict[bytes, _FrameOutcome] = OrderedDict()
        self._last_positions: dict[int, tuple[float, cpr.LatLon]] = {}

    def put(self, reception: Reception, source: str) -> None:
        outcome = self._waiting_by_id[id(reception)] = _FrameOutcome(reception, source)
        self._waiting.append(outcome)
        self._inspector.take(reception)
        if isinstance(reception, RecordedPlot):
            return
        if outcome.set_aside == "repeat":
            outcome.original = self._originals.get(reception.data)
        else:
            self._originals[reception.data] = outcome
            self._originals.move_to_end(reception.data)
            if len(self._originals) > _FRAMES_REMEMBERED:
                self._originals.popitem(last=False)

    def settled_rows(self, now: float | None) -> Iterator[DecodedRow]:
        """Takes rows from the front of the queue, up to a reply whose address may yet be confirmed."""
        while self._waiting:
            first = self._waiting[0]
            if first.set_aside == "unconfirmed" and len(self._waiting) < _MOST_WAITING:
                waited = abs((now or 0) - (first.reception.time or 0))
                if waited <= CONFIRMATION_SECONDS:
                    return
            yield from self._pop_rows()

    def remaining_rows(self) -> Iterator[DecodedRow]:
        while self._waiting:
            yield from self._pop_rows()

    def _pop_rows(self) -> Iterator[DecodedRow]:
        outcome = self._waiting.popleft()
        reception, decoded = outcome.reception, outcome.original or outcome
        del self._waiting_by_id[id(reception)]
        if self._addresses is not None and decoded.address not in self._addresses:
            return
        is_frame = isinstance(reception, Frame)
        for values in decoded.values or [{}]:
            row = {
                "time": reception.time,
                "frame": frame_text(reception.data) if is_frame else None,
                "bds": None,  # This only gives the column its place. The register is among the values.
                "address": None if decoded.address is None else address_text(decoded.address),
                "df": frames.format_of(reception.data) if is_frame else None,
                **values,
                "set_aside": decoded.set_aside or outcome.set_aside,
                "source": outcome.source,
            }
            yield {column: value for column, value in row.items() if value is not None}

    def _on_set_aside(self, reception: Reception, reason: SetAside, address: int | None) -> None:
        if outcome := self._waiting_by_id.get(id(reception)):
            outcome.address, outcome.set_aside = address, reason
            if address is not None:
                outcome.values = [_header_columns(reception)]

    def _on_believed(self, aircraft: AircraftMonitor, reception: Reception, bds: int | None) -> None:
        outcome = self._waiting_by_id.get(id(reception))
        if outcome is None:
            return  # Its address was confirmed only after its row had gone.
        state = aircraft.state
        outcome.address, outcome.set_aside = state.address, None
        if isinstance(reception, RecordedPlot):
            header = _plot_columns(reception)
            registers = [
                _register_columns(held, mb) | {"mb": mb_text(mb)} for held, mb in aircraft.plot_registers
            ]
            outcome.values = [columns | header for columns in registers] or [header]
            return
        frame = decoder.decode_frame(reception.data)
        if isinstance(frame, ExtendedSquitter):
            outcome.values = [_squitter_columns(frame, state) | self._position_columns(frame, state)]
        elif frame:
            outcome.values = [_register_columns(bds, frame.mb) | decoder.header_values(frame)]

    def _position_columns(self, squitter: ExtendedSquitter, state: ObservedState) -> DecodedRow:
        code = squitters.cpr_of(squitter.me)
        if code is None:
            return {}
        position = self._surface_position(code, state) if code.surface else state.positions.decoded
        if position is None:
            return {}
        if code.surface or not state.positions.series.is_stray:
            self._last_positions[state.address] = state.now, position
        return {"latitude": position[0], "longitude": position[1]}

    def _surface_position(self, code: cpr.Code, state: ObservedState) -> cpr.LatLon | None:
        """The inspection places only airborne codes. A surface code is placed by the last position."""
        time, reference = self._last_positions.get(state.address, (state.now, None))
        if reference is None or not 0 <= state.now - time <= _SURFACE_REFERENCE_SECONDS:
            return None
        return cpr.decode_near(code, reference)


def _header_columns(reception: Reception) -> DecodedRow:
    if isinstance(reception, RecordedPlot):
        return _plot_columns(reception)
    reply = decoder.decode_frame(reception.data)
    return decoder.header_values(reply) if isinstance(reply, Reply) else {}


def _plot_columns(plot: RecordedPlot) -> DecodedRow:
    """A value that the radar marks as invalid or garbled is left out."""
    values = plot.values
    columns = {name: values[name] for name in ("sac", "sic", "range", "azimuth", "fs") if name in values}
    if "altitude" in values and not values["altitude_invalid"] and not values["altitude_garbled"]:
        columns["altitude"] = values["altitude"]
    if "squawk" in values and not values["squawk_invalid"] and not values["squawk_garbled"]:
        columns["squawk"] = f"{values['squawk']:04o}"
    if "flight_id" in values:
        columns["flight_id"] = decode_flight_id(values["flight_id"])
    return columns


def _register_columns(bds: int | None, mb: int) -> DecodedRow:
    if bds is None:
        return {}
    # The counters of 5F are named after the fields of register 40, whose columns they would spoil.
    values = {} if bds == QUASI_STATIC.bds else decoder.register_values(bds, mb)
    return values | {"bds": register_text(bds)}


def _squitter_columns(squitter: ExtendedSquitter, state: ObservedState) -> DecodedRow:
    values: DecodedRow = {"ca": squitter.ca, **decoder.squitter_values(squitter.me)}
    message = squitters.message_of(squitter.me)
    if message is None:
        return values
    values["bds"] = register_text(message.bds)
    if "version" in values:
        values["adsb_version"] = values.pop("version")  # A truth set's `version` is that of its format.

    # Some fields have one of two meanings, and a truth set has a column for each. Another bit says which.
    if "vertical_rate" in values:
        values["baro_rate" if values["rate_source"] else "gnss_rate"] = values["vertical_rate"]
    if "airspeed" in values:
        values["true_airspeed" if values["airspeed_type"] else "indicated_airspeed"] = values["airspeed"]
    if "selected_altitude" in values:
        values["fms_altitude" if values["altitude_source"] else "mcp_altitude"] = values["selected_altitude"]
    if "heading" in values or "direction" in values:
        values |= _direction_columns(values, state)
    return values


def _direction_columns(values: DecodedRow, state: ObservedState) -> DecodedRow:
    """Only the operational status says whether a direction is a track or a heading, and true or magnetic."""
    status = decoder.squitter_values(state.last_squitters.get(0x65, 0))
    if not status.get("version"):
        return {}  # There has been no status, or it is of version 0, which lacks these bits.
    heading = "magnetic_heading" if status["magnetic_north"] else "true_heading"
    if "heading" in values:
        return {heading: values["heading"]}
    if "direction_is_heading" not in status:
        return {}  # The last status was an airborne one.
    return {heading if status["direction_is_heading"] else "true_track": values["direction"]}
