"""Leads each chosen channel of a source to its buses."""

from collections.abc import Sequence

from xpdr.formats.bus_logs.source import Flaw, Source
from xpdr.formats.bus_map import BusOptions
from xpdr.formats.buses.channels import Channels
from xpdr.formats.buses.notes import Notes, Say
from xpdr.formats.buses.wires import Target, Wire, target_in
from xpdr.schemas.wiring.profile import Profile


class Router:
    def __init__(self, source: Source, options: BusOptions, say: Say, *, takes_all: bool = False) -> None:
        self.source = source
        self.channels = Channels(source, options, takes_all)
        self.notes = Notes(source.name, say)
        self.wires: dict[str, list[Wire]] = {}
        self.time = 0
        """Nanoseconds that the source has run, by its own clock. Whoever drives it keeps this."""
        self._encoding = options.encoding
        self._targets: dict[str | None, Target] = {}

    @property
    def buses(self) -> set[str]:
        return {target.bus.name for target in self._targets.values()}

    @property
    def all_wires(self) -> list[Wire]:
        return [wire for wires in self.wires.values() for wire in wires]

    @property
    def read(self) -> int:
        """A word counts once, however many buses it goes to."""
        return sum(wires[0].read for wires in self.wires.values())

    @property
    def bad_parity(self) -> int:
        return sum(wires[0].bad_parity for wires in self.wires.values())

    def follow(self, profile: Profile) -> None:
        """Refuses a profile that lacks one of the buses."""
        self._targets = {route.bus: target_in(profile, route.bus) for route in self.channels.all_routes}
        for channel, wires in self.wires.items():
            for wire, route in zip(wires, self.channels.routes(channel), strict=True):
                wire.lead_to(self._targets[route.bus])

    def wires_of(self, channel: str) -> Sequence[Wire]:
        """One for each bus that it feeds. None for a channel that was not chosen."""
        if channel not in self.wires and self.channels.admit(channel):
            name = f"{self.source.name} channel {channel}" if channel else self.source.name
            encoding = self._encoding(self.source.encoding)
            self.wires[channel] = [
                Wire(name, encoding, route.labels, self._targets[route.bus])
                for route in self.channels.routes(channel)
            ]
        return self.wires.get(channel, ())

    def count(self, flaw: Flaw) -> None:
        if flaw.channel is None or self.channels.is_taken(flaw.channel):
            self.notes.count(flaw)
