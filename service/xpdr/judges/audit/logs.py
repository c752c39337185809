"""The bus logs of one audit, read as the bridge reads them."""

from collections.abc import Iterator, Sequence

from xpdr.errors import printable
from xpdr.formats.bus_logs.opening import bus_log_for
from xpdr.formats.bus_logs.timeline import TimelineEntry
from xpdr.formats.bus_map import BusEndpoint
from xpdr.formats.buses.playback import Playback
from xpdr.formats.buses.review import Review
from xpdr.formats.buses.routing import Router
from xpdr.formats.terminal import ProgressBar
from xpdr.schemas.wiring.profile import Profile


class AuditedLogs:
    def __init__(self, ends: Sequence[BusEndpoint], profile: Profile, *, takes_all: bool = False) -> None:
        """It refuses a log that does not suit its options, before any word is used."""
        self.notes: list[str] = []
        self._bus_logs = [bus_log_for(end) for end in ends]
        self.routers = [
            Router(log, end, self.note, takes_all=takes_all)
            for log, end in zip(self._bus_logs, ends, strict=True)
        ]
        self.playback = Playback(self.routers)
        with self._progress("reading"):
            for log, router in zip(self._bus_logs, self.routers, strict=True):
                router.follow(profile)
                log.load()
                router.channels.check_ahead()

    def note(self, text: str) -> None:
        self.notes.append(printable(text))

    def moments(self) -> Iterator[TimelineEntry]:
        """To be passed through `playback`. Once they have ended, the notes are complete."""
        with self._progress("playing"):
            yield from self.playback.moments()
        self.playback.finish()
        for router in self.routers:
            Review(router).update(final=True)

    def _progress(self, text: str) -> ProgressBar:
        bar = ProgressBar.for_files((log.path for log in self._bus_logs), text)
        for log in self._bus_logs:
            log.on_read = bar.advance
        return bar
