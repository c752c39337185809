"""Routes each source's words to buses, reviews them for signs of a wrong setting, and plays bus logs.

The bridge, the audit and `inspect --against` all take their words from here, so they read a source alike.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from xpdr.errors import InputError, one_of
from xpdr.formats.bus_logs.source import BusLog, Flaw, Source, Timed
from xpdr.formats.bus_logs.timeline import TimelineEntry, timeline
from xpdr.formats.bus_map import BusOptions
from xpdr.formats.buses.advice import EncodingAdvice, as_options, encoding_advice, shows_a_failed_sender
from xpdr.formats.buses.channels import SAMPLE_BYTES, BusLabels, ChannelSelection, RoutedChannel, channel_list
from xpdr.schemas.wiring.profile import Profile
from xpdr.wire.exact import SECOND
from xpdr.wire.notation import label_text

_MOST_FLAWS_NAMED = 100
_TIME_BEFORE_ADVICE = 5 * SECOND
"""Advice on a bus log waits for a full sample of words, or for so much of the log's time."""
_WORDS_READ_AHEAD = 8192
"""A file's orders are judged on those of its first words that are on the chosen channels."""
_PAUSE_AFTER_ONE_INSTANT = SECOND // 10
"""Between the rounds of a looped log whose words all have the same time."""

RoutedWords = tuple[int, RoutedChannel, bytes]
"""Nanoseconds since the first word, a channel, and the words that it passes to its bus."""


class SourceRouter:
    """Routes the chosen channels of one source to their buses. Give it a profile before any word."""

    def __init__(self, source: Source, options: BusOptions, *, all_channels: bool = False) -> None:
        self.source = source
        self.selection = ChannelSelection(source, options, all_channels)
        self.by_channel: dict[str, list[RoutedChannel]] = {}
        """Each chosen channel that has had a word, once for each bus that it feeds."""
        self.time = 0
        """Nanoseconds that the source has run, by its own clock. The caller that reads the source sets it."""
        self.flaw_count = 0
        self.advice: EncodingAdvice | None = None
        self._options = options
        self._are_orders_settled = all_channels  # The monitor and the survey only show the words.
        self._bus_labels: dict[str | None, BusLabels] = {}

        self._new_notes: list[str] = []
        self._noted_once: set[str] = set()
        self._flaws_to_name = _MOST_FLAWS_NAMED
        self._sample_size_at_last_review = 0

    @property
    def buses(self) -> set[str]:
        return {labels.bus.name for labels in self._bus_labels.values()}

    @property
    def channels(self) -> list[RoutedChannel]:
        return [channel for routed in self.by_channel.values() for channel in routed]

    @property
    def words_read(self) -> int:
        """A word counts once, however many buses it goes to."""
        return sum(routed[0].words_read for routed in self.by_channel.values())

    @property
    def bad_parity(self) -> int:
        return sum(routed[0].bad_parity for routed in self.by_channel.values())

    @property
    def _sample_size(self) -> int:
        return sum(len(channel.sample) for channel in self.channels)

    def use_profile(self, profile: Profile) -> None:
        """Refuses a profile that lacks one of the buses. The counts so far are kept."""
        self._bus_labels = {each.bus: BusLabels.of(profile, each.bus) for each in self.selection.all_routes}
        for name, routed in self.by_channel.items():
            for channel, route in zip(routed, self.selection.routes_of(name), strict=True):
                channel.route_to(self._bus_labels[route.bus])

    def route(self, channel: str) -> Sequence[RoutedChannel]:
        """Where a word on this channel goes. Empty if the channel was not chosen."""
        if channel not in self.by_channel and self.selection.admit(channel):
            self.by_channel[channel] = self._new_channels(channel)
        return self.by_channel.get(channel, ())

    def _new_channels(self, channel: str) -> list[RoutedChannel]:
        name = f"{self.source.name} channel {channel}" if channel else self.source.name
        # A log's default encoding is known only once its first lines have been read.
        encoding = self._options.encoding(self.source.encoding)
        return [
            RoutedChannel(name, encoding, route.labels, self._bus_labels[route.bus])
            for route in self.selection.routes_of(channel)
        ]

    def check_orders(self, *, final: bool = False) -> None:
        """Refuses to read the words in a default order of label or bytes, if another fits clearly better.

        A file is read ahead. A pipe or an adapter is judged on its first full sample, or at its end.
        """
        if self._are_orders_settled or self.source.has_fixed_orders:
            return
        if isinstance(self.source, BusLog) and self.source.rereadable:
            channels = self._sample_ahead(self.source)
        elif final or self._sample_size >= SAMPLE_BYTES:
            channels = self.channels
        else:
            return
        self._are_orders_settled = True
        if not channels or not (advice := encoding_advice(channels, fixed_orders=None)):
            return
        used = channels[0].encoding
        doubted = [
            key
            for key in ("label_order", "byte_order")
            if getattr(self._options, key) is None and getattr(advice.encoding, key) != getattr(used, key)
        ]
        if doubted and not shows_a_failed_sender(channels):
            raise InputError(
                f"{self.source.name}: its words seem to be in another order; {advice.text}; "
                f"to take them as they are, give {as_options(used, doubted)}"
            )

    def _sample_ahead(self, log: BusLog) -> list[RoutedChannel]:
        """Channels of their own take the first words, so that no word is counted twice."""
        words = (each for each in log.entries() if isinstance(each, Timed))
        data: defaultdict[str, bytearray] = defaultdict(bytearray)
        for word in islice(
            (each for each in words if self.selection.includes(each.channel)), _WORDS_READ_AHEAD
        ):
            data[word.channel] += word.data
        channels = []
        for name in data:
            for channel in self._new_channels(name):
                channel.filter(bytes(data[name]))
                channels.append(channel)
        return channels

    # Notes for the user

    def count_flaw(self, flaw: Flaw) -> None:
        if flaw.channel is not None and not self.selection.includes(flaw.channel):
            return
        self.flaw_count += 1
        if self._flaws_to_name:
            self._flaws_to_name -= 1
            self._new_notes.append(f"{flaw.position}: {flaw.cause}")
        else:
            self._note_once(f"after {_MOST_FLAWS_NAMED} notes on bad input, most of the rest is only counted")

    def allow_another_flaw(self) -> None:
        """A bridge calls this now and then, so that a long run still names some of its bad input."""
        self._flaws_to_name = max(self._flaws_to_name, 1)

    def review(self, *, final: bool = False) -> None:
        """Notes what the words so far show to be wrong. `final` says that no more words will come."""
        if isinstance(self.source, BusLog):
            for remark in self.source.remarks:
                self._note_once(remark)
        elif self.selection.seen and not self.by_channel:
            chosen, seen = one_of(self.selection.chosen), channel_list(self.selection.seen, {})
            self._note_once(f"no word yet on channel {chosen}; there are words on {seen}")
        for channel in self.channels:
            for label in channel.withheld_labels():
                self._note_once(
                    f"label {label_text(label)} is withheld: its layout here is xpdr's own, and a real bus "
                    "means something else by it; name it in --labels to pass it"
                )
        self._review_encoding(final)

    def take_notes(self) -> list[str]:
        """The notes since the last call, each after the source's name."""
        notes, self._new_notes = self._new_notes, []
        return [f"{self.source.name}: {note}" for note in notes]

    def _review_encoding(self, final: bool) -> None:
        size = self._sample_size
        if self.advice or size == self._sample_size_at_last_review:
            return
        fixed_orders = None
        if isinstance(self.source, BusLog):
            if not final and size < SAMPLE_BYTES and self.time < _TIME_BEFORE_ADVICE:
                return
            if self.source.has_fixed_orders:
                fixed_orders = self.source.encoding
        self._sample_size_at_last_review = size
        if advice := encoding_advice(self.channels, fixed_orders):
            self.advice = advice
            self._note_once(advice.text)

    def _note_once(self, note: str) -> None:
        if note not in self._noted_once:
            self._noted_once.add(note)
            self._new_notes.append(note)


def label_collisions(routers: Iterable[SourceRouter]) -> list[str]:
    """A note for each two channels that bring the same label to one bus, and so overwrite each other."""
    channels = [channel for router in routers for channel in router.channels]
    channels_on_bus = Counter(channel.bus.name for channel in channels)
    first_to_bring: dict[tuple[str, int], RoutedChannel] = {}
    shared: defaultdict[tuple[RoutedChannel, RoutedChannel], list[str]] = defaultdict(list)
    for channel in channels:
        if channels_on_bus[channel.bus.name] == 1:
            continue
        for label, _, last_word in channel.label_counts():
            if channel.rejection_of(last_word) is None:
                first = first_to_bring.setdefault((channel.bus.name, label), channel)
                if first is not channel:
                    shared[first, channel].append(label_text(label))
    return [
        f"{one.name} and {other.name} both bring {', '.join(labels)} to {one.bus.name}, where the last word "
        "wins; name the labels that each is to pass"
        for (one, other), labels in shared.items()
    ]


class LogPlayback:
    """Merges the bus logs among some sources by time, and routes their words.

    Pass `read()` through `route()`, and then call `finish()`. They are separate steps, because the bridge
    reads in another thread, and waits for each entry's time before it routes it.
    """

    def __init__(self, routers: Sequence[SourceRouter], *, loop: bool = False) -> None:
        self.routers = [router for router in routers if isinstance(router.source, BusLog)]
        self.time = 0
        """Nanoseconds from the first word to the latest that has been routed, on any channel."""
        self.origin: int | None = None
        """What the first log's own clock read at time 0."""
        self._logs = [
            (router.source, router.selection.chosen.keys())
            for router in routers
            if isinstance(router.source, BusLog)
        ]
        self._loop = loop

    def read(self) -> Iterator[TimelineEntry]:
        return self._read_for_ever() if self._loop else timeline(self._logs)

    def _read_for_ever(self) -> Iterator[TimelineEntry]:
        """The pause between two rounds is the logs' mean time step. Flaws count in the first round only."""
        start = 0
        while True:
            duration = time_steps = 0
            for time, source, entry in timeline(self._logs):
                if time > duration:
                    duration = time
                    time_steps += 1
                if start == 0 or not isinstance(entry, Flaw):
                    yield TimelineEntry(start + time, source, entry)
            start += duration + (duration // time_steps if time_steps else _PAUSE_AFTER_ONE_INSTANT)

    def route(self, entries: Iterable[TimelineEntry]) -> Iterator[RoutedWords]:
        for time, source, entry in entries:
            router = self.routers[source]
            self.time = router.time = time
            if isinstance(entry, Flaw):
                router.count_flaw(entry)
            elif entry:
                if self.origin is None and source == 0:
                    self.origin = entry.time - time
                for channel in router.route(entry.channel):
                    if words := channel.filter(entry.data):
                        yield time, channel, words

    def finish(self) -> None:
        """Refuses what a pipe shows only at its end: a chosen channel that never came, or a wrong order."""
        for router in self.routers:
            router.selection.check(router.selection.seen)
            router.check_orders(final=True)
