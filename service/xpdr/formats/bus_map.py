"""The options of a bus's source or sink, as flags, its URL or a map file give them."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, PlainValidator, StrictStr

from xpdr.errors import InputError, about, quoted
from xpdr.formats.address import is_url
from xpdr.formats.bus_logs.columns import BUS_LOGS, ListedColumn, channel_name, parse_columns
from xpdr.formats.bus_logs.opening import open_bus_log
from xpdr.formats.bus_logs.source import BusLog, ByteOrder, Encoding
from xpdr.formats.inputs import STDIN
from xpdr.formats.tables.columns import Choice, parse_choices
from xpdr.formats.text import read_text
from xpdr.schemas.toml import parse_toml
from xpdr.schemas.types import number
from xpdr.validation import Strict, validate
from xpdr.wire.arinc429 import LabelOrder, Parity
from xpdr.wire.exact import to_ns
from xpdr.wire.notation import parse_label

VERSION = 1
_FOR_EACH = ("bus", "channel", "labels", "label_order", "parity", "byte_order", "columns", "interval")


def _labels(given: object) -> frozenset[int]:
    if given == "all":
        return frozenset(range(256))
    texts = given.replace(",", " ").split() if isinstance(given, str) else given
    if not isinstance(texts, list) or not texts:
        raise InputError(f'{quoted(given)} is not a list of labels, such as "203,320"')
    return frozenset(map(parse_label, texts))


def _text(given: object) -> str:
    if type(given) not in (str, int) or given == "":
        raise InputError(f"{quoted(given)} is not accepted; give text, in quotes")
    return str(given)


def _choices(given: object) -> Sequence[Choice]:
    """From one `NAME=HEADING[:UNIT]`, or a list of them."""
    return parse_choices(BUS_LOGS, map(_text, given if isinstance(given, list) else [given]))


_Labels = Annotated[frozenset[int], PlainValidator(_labels)]
_Channel = Annotated[str, PlainValidator(_text), AfterValidator(channel_name)]
_Columns = Annotated[Sequence[ListedColumn], PlainValidator(lambda given: parse_columns(_text(given)))]


class ChannelRoute(Strict):
    """Where one channel goes."""

    bus: StrictStr | None = None
    """Or several, with commas between them."""
    labels: _Labels | None = None

    def for_each_bus(self) -> list["ChannelRoute"]:
        buses = [bus.strip() for bus in self.bus.split(",")] if self.bus else [self.bus]
        return [ChannelRoute.model_construct(bus=bus, labels=self.labels) for bus in buses]


def _routes(given: object) -> object:
    if isinstance(given, dict) and any(map(str.isdecimal, given)):
        raise InputError('put a channel that has a point in quotes, as in "7.1"')
    routes = given if isinstance(given, list) and given else [given]
    return [{"bus": route} if isinstance(route, str) else route for route in routes]


class BusOptions(ChannelRoute):
    channel: _Channel | None = None
    channels: dict[_Channel, Annotated[list[ChannelRoute], BeforeValidator(_routes)]] = {}  # noqa: RUF012 - pydantic copies it
    label_order: LabelOrder | None = None
    parity: Parity | None = None
    byte_order: ByteOrder | None = None
    columns: _Columns | None = None
    column: Annotated[Sequence[Choice], PlainValidator(_choices)] = ()
    interval: Annotated[int, number(0.000001, 3600, to_ns)] | None = None

    def over(self, defaults: "BusOptions") -> Self:
        """These options, with `defaults` for the rest.

        `bus` and `channels` are two ways to route a source, so either one here sets aside the other there.
        """
        settled = set(self.model_fields_set)
        if "channels" in settled:
            settled |= {"channel", "bus"}
        elif "bus" in settled:
            settled.add("channels")
        keys = defaults.model_fields_set & BusOptions.model_fields.keys() - settled
        return self.model_copy(update={key: getattr(defaults, key) for key in keys})

    def encoding(self, default: Encoding) -> Encoding:
        return Encoding(
            self.label_order or default.label_order,
            self.parity or default.parity,
            self.byte_order or default.byte_order,
        )

    def routes(self) -> dict[str, list[ChannelRoute]]:
        """By channel, one for each of its buses. Empty if no channel is chosen."""
        chosen = (
            {self.channel: self.channels.get(self.channel, [ChannelRoute()])}
            if self.channel
            else self.channels
        )
        return {
            channel: [each for route in routes for each in self._completed(route).for_each_bus()]
            for channel, routes in chosen.items()
        }

    def _completed(self, route: ChannelRoute) -> ChannelRoute:
        return ChannelRoute.model_construct(bus=route.bus or self.bus, labels=route.labels or self.labels)


class BusEndpoint(BusOptions):
    """A source or a sink."""

    at: Annotated[str, PlainValidator(_text)]

    def open_log(self) -> BusLog:
        """For a source that is a file or stdin."""
        return open_bus_log(self.at, self.columns, self.column, self.interval)


class MapFile(BusOptions):
    """Its own options hold for every source and sink that does not say otherwise."""

    version: int = VERSION
    sources: list[BusEndpoint] = []  # noqa: RUF012
    sinks: list[BusEndpoint] = []  # noqa: RUF012


def parse_pairs(pairs: Sequence[str]) -> dict[str, Any]:
    """From flags such as `7.1=primary` and `7.4=secondary:203,320`."""
    channels: dict[str, list[dict[str, str]]] = {}
    for pair in pairs:
        channel, _, route = pair.partition("=")
        bus, has_labels, labels = route.partition(":")
        if not channel or not bus:
            raise InputError(f"--map: {quoted(pair)} is not CHANNEL=BUS or CHANNEL=BUS:LABELS")
        channels.setdefault(channel, []).append({"bus": bus} | ({"labels": labels} if has_labels else {}))
    return channels


def read_map(path: Path) -> MapFile:
    """The path of a bus log in the map is relative to the map's folder."""
    with about(path):
        read = validate(MapFile, parse_toml(read_text(path, "map"), "map", VERSION))
    for source in read.sources:
        if source.at != STDIN and not is_url(source.at):
            source.at = str(path.parent / source.at)
    return read


def endpoints_of(
    sources: Sequence[str], sinks: Sequence[str], flags: dict[str, Sequence[Any]]
) -> tuple[list[BusEndpoint], list[BusEndpoint]]:
    """The sources and the sinks. An option is given once for them all, or once for each in their order."""
    files = [each for each in flags["map"] if "=" not in each or Path(each).is_file()]
    if len(files) > 1:
        raise InputError("--map: give one file, or pairs of CHANNEL=BUS")
    file = read_map(Path(files[0])) if files else MapFile()
    channels = parse_pairs([each for each in flags["map"] if each not in files])
    named = [*sources, *sinks]
    if len(named) == 1 and len(flags["bus"]) > 1:
        flags = flags | {"bus": [",".join(flags["bus"])]}
    for key in _FOR_EACH:
        if len(flags[key]) not in (0, 1, len(named)):
            raise InputError(
                f"--{key.replace('_', '-')}: give it once, or once for each source and sink in their order; "
                "for several channels of one source, use --map"
            )

    common = {key: flags[key][0] for key in _FOR_EACH if len(flags[key]) == 1}
    defaults = validate(BusOptions, common | ({"channels": channels} if channels else {})).over(file)
    ends = [
        validate(
            BusEndpoint, {"at": at} | {key: flags[key][place] for key in _FOR_EACH if len(flags[key]) > 1}
        )
        for place, at in enumerate(named)
    ]
    all_sources, all_sinks = [*ends[: len(sources)], *file.sources], [*ends[len(sources) :], *file.sinks]
    if sum(end.at == STDIN for end in all_sources) > 1:
        raise InputError("stdin can be only one of the sources")
    return (
        [_with_column_flags(end.over(defaults), flags) for end in all_sources],
        [end.over(defaults) for end in all_sinks],
    )


def _with_column_flags(source: BusEndpoint, flags: dict[str, Sequence[Any]]) -> BusEndpoint:
    """The flag adds to a map's `column`, and wins where both name one column."""
    option = "--against-column" if "against_column" in flags else "--column"
    given = parse_choices(BUS_LOGS, flags.get("against_column") or flags.get("column") or (), option)
    choices = {choice.name: choice._replace(option=option) for choice in (*source.column, *given)}
    return source.model_copy(update={"column": tuple(choices.values())})
