"""One field through a bus log: when it was valid, on which label, and why not."""

from collections import Counter
from collections.abc import Mapping

from xpdr.judges.audit.report import FieldReport, Loss, Span, Use
from xpdr.judges.audit.rows import AuditRow
from xpdr.schemas.wiring.profile import LabelPort
from xpdr.unit.gfm import NO_DATA, ParameterReading
from xpdr.wire.exact import NEVER, to_seconds
from xpdr.wire.notation import register_text

MOST_SPANS = 1000


class ArrivalTimes:
    """When one label's words came."""

    def __init__(self, time: int) -> None:
        self.first = self.last = time
        self.worst = (0, time)
        """The longest gap, and when it began."""

    def note(self, time: int) -> None:
        if time - self.last > self.worst[0]:
            self.worst = time - self.last, self.last
        self.last = time


class Watch:
    def __init__(self, row: AuditRow) -> None:
        self.row, self._bench = row, row.bench
        self.due = NEVER
        """When it must be looked at again, if no word comes."""
        self._reading, self._since = NO_DATA, 0
        self._valid_for: Counter[LabelPort | None] = Counter()
        self._losses: dict[tuple[str, LabelPort | None], Loss] = {}
        self._loss = self._loss_for(NO_DATA)

    def look(self, arrivals: Mapping[LabelPort, ArrivalTimes]) -> bool:
        """Follows the field to the bench's time. True if its state has changed."""
        now, before = self._bench.now, self._reading
        reading = self.row.read()
        self.due = reading.until + 1
        if reading.port is before.port and (
            reading.reason == before.reason or (reading.valid and before.valid)
        ):
            return False
        if not self._is_start_up(reading, arrivals):
            self._close(now)
        elif reading.valid:
            self._since = 0
            self._losses.clear()
        self._reading = reading
        if not reading.valid:
            self._loss = self._loss_for(reading)
        return True

    def _is_start_up(self, reading: ParameterReading, arrivals: Mapping[LabelPort, ArrivalTimes]) -> bool:
        """A log starts at any moment, so a label has one interval to show up before it is missed."""
        now = self._bench.now
        if self._valid_for or self._reading.valid or now > self.row.max_age:
            return False
        ports = reading.carrier.ports if reading.carrier else ()
        is_new_label = any(port in arrivals and arrivals[port].first == now for port in ports)
        return is_new_label or self._reading.reason == "no_data"

    def _loss_for(self, reading: ParameterReading) -> Loss:
        key = reading.reason, reading.port
        if key not in self._losses:
            label, bus = (str(reading.port.label), reading.port.bus) if reading.port else (None, None)
            silence = f"label {label} was silent for more than {to_seconds(self.row.max_age):g} s"
            detail = silence if reading.reason == "stale" else self.row.state().detail
            self._losses[key] = Loss(reason=reading.reason, label=label, bus=bus, detail=detail)
        return self._losses[key]

    def _close(self, now: int) -> None:
        if self._reading.valid:
            self._valid_for[self._reading.port] += now - self._since
        else:
            loss = self._loss
            loss.count += 1
            loss.seconds = round(loss.seconds + to_seconds(now - self._since), 9)
            if len(loss.spans) < MOST_SPANS:
                # A label expires one nanosecond after a round time, which is of no use to a reader.
                loss.spans.append(
                    Span(start=round(to_seconds(self._since), 7), end=round(to_seconds(now), 7))
                )
        self._since = now

    def report(self, arrivals: Mapping[LabelPort, ArrivalTimes]) -> FieldReport:
        end, state = self._bench.now, self.row.state()
        self._close(end)
        has_source = self.row.has_source(arrivals)
        losses = [loss for loss in self._losses.values() if loss.count and has_source]
        used = [(port, time / end if end else 1.0) for port, time in self._valid_for.most_common() if port]
        port = used[0][0] if used else self._reading.port if has_source else None
        port = port if port in arrivals else None
        gap, gap_start = arrivals[port].worst if port else (0, 0)
        return FieldReport(
            bds=None if self.row.bds is None else register_text(self.row.bds),
            name=self.row.name,
            has_source=has_source,
            stayed_valid=has_source and not losses,
            valid_share=round(sum(share for _, share in used), 9),
            label=str(port.label) if port else None,
            bus=port.bus if port else None,
            labels_used=[
                Use(label=str(each.label), bus=each.bus, share=round(share, 9)) for each, share in used
            ],
            worst_gap=to_seconds(gap) if port else None,
            worst_gap_start=to_seconds(gap_start) if port else None,
            losses=sorted(losses, key=lambda loss: loss.spans[0].start),
            value=state.value,
            unit=state.unit,
            reason=state.reason,
            detail=state.detail,
        )
