"""Which channels of a source the user has chosen, and the refusal of a choice that does not suit it."""

import re
from collections.abc import Iterable, Mapping

from xpdr.errors import InputError, one_of
from xpdr.formats.bus_logs.source import BusLog, Source
from xpdr.formats.bus_map import BusOptions, ChannelRoute

_MOST_CHANNELS = 1024


class SeveralChannelsError(InputError):
    def __init__(self, source: Source, channels: Iterable[str]) -> None:
        survey = "; xpdr audit --survey shows what each carries" if isinstance(source, BusLog) else ""
        super().__init__(
            f"{source.name} has several channels, on which one label can mean different things{survey}; "
            f"choose with --channel, or use --map CHANNEL=BUS: {listed(channels, source.channels)}"
        )


def in_order(channels: Iterable[str]) -> list[str]:
    """By their numbers."""
    return sorted(channels, key=lambda channel: [part.zfill(8) for part in re.split(r"(\d+)", channel)])


def listed(channels: Iterable[str], names: Mapping[str, str]) -> str:
    """Each with its other name, if it has one."""
    return ", ".join(f"{each} ({names[each]})" if names.get(each) else each for each in in_order(channels))


def routes_of(source: Source, options: BusOptions) -> dict[str, list[ChannelRoute]]:
    """By the source's own name for each channel. Empty if none is chosen or known."""
    routes = options.routes()
    if not source.channels:
        return routes
    if not routes:
        if len(source.channels) > 1:
            raise SeveralChannelsError(source, source.channels)
        return dict.fromkeys(source.channels, options.for_each_bus())
    known = {name: channel for channel, name in source.channels.items()}
    known |= {channel: channel for channel in source.channels}
    if missing := routes.keys() - known.keys():
        raise _no_such_channel(source, missing, list(source.channels))
    return {known[channel]: route for channel, route in routes.items()}


def _no_such_channel(source: Source, missing: Iterable[str], channels: list[str]) -> InputError:
    there = (
        f"it has {listed(channels, source.channels)}"
        if any(channels)
        else "it is one bus, so give only --bus"
    )
    return InputError(f"{source.name} has no channel {one_of(sorted(missing))}; {there}")


class Channels:
    def __init__(self, source: Source, options: BusOptions, takes_all: bool) -> None:
        """`takes_all` takes every channel if none is chosen. That is only for looking."""
        self.chosen = {} if takes_all and not options.routes() else routes_of(source, options)
        self.seen: set[str] = set()
        self._source = source
        self._default = options.for_each_bus()
        self._takes_all = takes_all
        for routes in (*self.chosen.values(), self._default):
            buses = [route.bus for route in routes]
            if len(set(buses)) < len(buses):
                raise InputError(f"{source.name}: a channel is mapped twice to one bus")

    @property
    def all_routes(self) -> list[ChannelRoute]:
        return [route for routes in self.chosen.values() for route in routes] or self._default

    def is_taken(self, channel: str) -> bool:
        return not self.chosen or channel in self.chosen

    def routes(self, channel: str) -> list[ChannelRoute]:
        return self.chosen.get(channel, self._default)

    def admit(self, channel: str) -> bool:
        """Notes that a word has come on this channel, and says whether it is taken."""
        if channel in self.seen:
            return self.is_taken(channel)
        if len(self.seen) >= _MOST_CHANNELS and channel not in self.chosen:
            return False
        if not self.chosen:
            self.check({*self._source.channels, *self.seen, channel})
        elif not channel and channel not in self.chosen:
            raise _no_such_channel(self._source, self.chosen, [])
        self.seen.add(channel)
        return self.is_taken(channel)

    def check(self, present: set[str]) -> None:
        """Refuses the choice if it does not suit a source with just these channels."""
        if missing := self.chosen.keys() - present:
            raise _no_such_channel(self._source, missing, list(present))
        if not self.chosen and len(present) > 1 and not self._takes_all:
            raise SeveralChannelsError(self._source, present)

    def check_ahead(self) -> None:
        """Reads as much of a file as it takes to know that its channels suit, before any word is used."""
        if not (isinstance(self._source, BusLog) and self._source.rereadable):
            return
        present: set[str] = set()
        for channel in self._source.scan_channels():
            present.add(channel)
            is_settled = present >= self.chosen.keys() if self.chosen else self._takes_all
            if is_settled or len(present) > _MOST_CHANNELS:
                break
        if not present:
            raise self._source.no_words()
        self.check(present)
