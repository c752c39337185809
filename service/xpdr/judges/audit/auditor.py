"""Plays bus logs to a bench in this process, and watches every field."""

from collections import defaultdict
from collections.abc import Sequence

from xpdr.formats.bus_map import BusEndpoint
from xpdr.formats.buses.review import collisions
from xpdr.judges.audit.adsb_rows import adsb_rows
from xpdr.judges.audit.history import History, filled_registers
from xpdr.judges.audit.logs import AuditedLogs
from xpdr.judges.audit.reasons import unused_labels, why_unheard
from xpdr.judges.audit.report import FieldReport, Report
from xpdr.judges.audit.requirements import required_fields
from xpdr.judges.audit.rows import reply_rows
from xpdr.judges.audit.watch import ArrivalTimes, Watch
from xpdr.schemas.wiring.profile import LabelPort
from xpdr.sim import views
from xpdr.sim.aircraft import Aircraft
from xpdr.wire.arinc429 import unpack
from xpdr.wire.exact import to_seconds
from xpdr.wire.notation import label_text


class Auditor:
    def __init__(self, ends: Sequence[BusEndpoint], bench: Aircraft, require: Sequence[str]) -> None:
        self._bench = bench
        self.rows = [*reply_rows(bench), *adsb_rows(bench)]
        self._watches = [Watch(row) for row in self.rows]
        self._required = required_fields(require, self.rows)
        self._logs = AuditedLogs(ends, bench.profile)
        self._watching: defaultdict[LabelPort, list[Watch]] = defaultdict(list)
        for watch in self._watches:
            for port in watch.row.affected_by:
                self._watching[port].append(watch)
        self._arrivals: dict[LabelPort, ArrivalTimes] = {}
        self._touched: set[Watch] = set()
        self._due = 0
        """No field expires, and no row is due, before this."""

    def run(self, history: History | None) -> Report:
        self._history = history
        bench, playback = self._bench, self._logs.playback
        for time, name, words in playback.bus_words(self._logs.moments()):
            bus = bench.profile.buses[name]
            for word in unpack(words):
                port = bus.ports.get(word & 0xFF)
                if port and port in self._watching and port.takes(word):
                    self._run_until(time)
                    self._hear(port, word)
        self._run_until(playback.time)
        self._look(last=True)
        for arrivals in self._arrivals.values():
            arrivals.note(bench.now)  # a silence at the end is a gap too
        return self._report()

    def _hear(self, port: LabelPort, word: int) -> None:
        bench = self._bench
        bench.send_words(bench.profile.buses[port.bus], word.to_bytes(4, "little"))
        if port in self._arrivals:
            self._arrivals[port].note(bench.now)
        else:
            self._arrivals[port] = ArrivalTimes(bench.now)
        self._touched.update(self._watching[port])

    def _run_until(self, time: int) -> None:
        """An instant is looked at once all its words have come."""
        while self._bench.now < time:
            self._look()
            self._bench.run_until(min(self._due, time))

    def _look(self, last: bool = False) -> None:
        now, touched, history = self._bench.now, self._touched, self._history
        is_due = now >= self._due
        if is_due:
            touched.update(watch for watch in self._watches if watch.due <= now)
        has_changed = sum([watch.look(self._arrivals) for watch in touched])
        if history and (has_changed or last or history.is_due()):
            history.add_row()
        dues = [watch.due for watch in (self._watches if is_due else touched)]
        self._due = min([*dues, *([] if is_due else [self._due]), *([history.due] if history else [])])
        touched.clear()

    def _report(self) -> Report:
        bench, routers = self._bench, self._logs.routers
        for collision in collisions(routers):
            self._logs.note(collision)
        fields = [self._field_report(watch) for watch in self._watches]
        judged = [field for field in fields if field.has_source or field.name in self._required]
        registers = [views.register(bench, bds) for bds in filled_registers(bench)]
        return Report(
            passed=bool(judged) and all(field.stayed_valid for field in judged),
            profile=bench.profile.name,
            required=self._required,
            duration=to_seconds(bench.now),
            words=sum(router.read for router in routers),
            bad_parity=sum(router.bad_parity for router in routers),
            bad_input=sum(router.notes.flaws for router in routers),
            notes=self._logs.notes,
            fields=fields,
            unused_labels=list(unused_labels(routers, self._arrivals)),
            registers={register.bds: register.mb for register in registers},
        )

    def _field_report(self, watch: Watch) -> FieldReport:
        """With what only the audit knows: the words that it kept from the transponder."""
        field = watch.report(self._arrivals)
        wires = [wire for router in self._logs.routers for wire in router.all_wires]
        if not field.has_source:
            field.detail = why_unheard(watch.row.lacking(self._arrivals), wires) or field.detail
        damaged = {(wire.bus.name, label_text(label)) for wire in wires for label in wire.damaged}
        for loss in field.losses:
            if loss.reason in ("stale", "too_slow") and (loss.bus, loss.label) in damaged:
                loss.detail = f"{loss.detail}; words with bad parity do not count"
        return field
