"""A survey for people. It is also a map: what is not TOML is in comments."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from textwrap import wrap

from xpdr.errors import printable
from xpdr.formats.bus_map import VERSION, BusEndpoint
from xpdr.formats.inputs import STDIN
from xpdr.judges.audit.survey import Survey, SurveyedChannel
from xpdr.wire.exact import to_seconds

_WIDTH = 108
_NO_BREAK = "\0"


def as_map(survey: Survey, ends: Sequence[BusEndpoint]) -> list[str]:
    return [printable(line) for line in _lines(survey, ends)]


def _lines(survey: Survey, ends: Sequence[BusEndpoint]) -> Iterator[str]:
    words = sum(channel.words for channel in survey.channels)
    yield f"# {words:,} words in {survey.duration:.3f} s, matched to the buses of profile {survey.profile}"
    yield from (f"# {note}" for note in survey.notes)
    for channel in survey.channels:
        yield from _described(channel, f"{ends[channel.source].at}, " if len(ends) > 1 else "")
    yield ""
    yield "# A map to start from: save all of this, and give it to --map. It goes by label numbers alone,"
    yield "# so check it against the wiring. A line in a comment is another channel that could feed a bus."
    yield f"version = {VERSION}"
    for source, end in enumerate(ends):
        channels = [channel for channel in survey.channels if channel.source == source]
        if len(ends) > 1:
            is_led = any(channel.buses for channel in channels)
            at = end.at if end.at == STDIN else str(Path(end.at).resolve())
            lines = ["[[sources]]", f"at = {_toml(at)}", *_options(end), *_routes(channels)]
            yield from ("", *(line if is_led else f"# {line.removeprefix('# ')}" for line in lines))
        else:
            yield from (*_options(end), *_routes(channels))


def _described(channel: SurveyedChannel, source: str) -> Iterator[str]:
    yield "#"
    name = f"channel {channel.channel}" if channel.channel else "one bus"
    yield f"# {source}{name}: {channel.words:,} words"
    rates = [
        f"{each.label}{_NO_BREAK}{f'{each.rate:.1f}/s' if each.rate else f'x{each.words}'}"
        for each in channel.labels
    ]
    lines = wrap("  ".join(rates), _WIDTH, initial_indent="#   ", subsequent_indent="#   ")
    yield from (line.replace(_NO_BREAK, " ") for line in lines)
    alike: dict[str, list[str]] = {}
    for bus, labels in channel.fits.items():
        alike.setdefault(" ".join(labels), []).append(bus)
    yield from (f"#   fits {', '.join(buses)}: {labels}" for labels, buses in alike.items())
    if not alike:
        yield "#   fits no bus"


def _options(end: BusEndpoint) -> Iterator[str]:
    """Those without which the log would not be read as it was for the survey."""
    columns = end.columns and ",".join(map(str, end.columns))
    options = {
        "label_order": end.label_order,
        "byte_order": end.byte_order,
        "parity": end.parity,
        "columns": columns,
        "interval": end.interval and to_seconds(end.interval),
    }
    return (f"{key} = {_toml(value)}" for key, value in options.items() if value)


def _routes(channels: Sequence[SurveyedChannel]) -> Iterator[str]:
    for channel in sorted(channels, key=lambda each: not each.buses):
        key = f"channels.{_toml(channel.channel)}" if channel.channel else "bus"
        if channel.buses:
            yield f"{key} = {_toml(','.join(channel.buses))}"
        elif channel.fits:
            yield f"# {key} = {_toml(next(iter(channel.fits)))}"


def _toml(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)
