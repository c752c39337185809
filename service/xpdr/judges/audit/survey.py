"""`xpdr audit --survey`: what each channel of a bus log carries, and which of a profile's buses it could be.

A channel *fits* a bus by the labels that the bus would take from it. The survey then proposes a map. The
channels with the largest fits choose their buses first. No bus gets one label from two channels, and no
channel gives one label to two buses.
"""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from textwrap import wrap
from typing import Literal

from pydantic import BaseModel

from xpdr.errors import printable
from xpdr.formats.bus_map import VERSION, BusEndpoint
from xpdr.formats.buses.channels import BusLabels, RoutedChannel, sorted_channels
from xpdr.formats.inputs import STDIN
from xpdr.judges.audit import MARK
from xpdr.judges.bus_replay import BusLogSet
from xpdr.schemas.wiring.profile import SIDES, Profile
from xpdr.wire.arinc429 import sdi_of, unpack
from xpdr.wire.exact import SECOND, to_seconds
from xpdr.wire.notation import label_text

_FEW_LABELS = 3
_WIDTH = 108
_NO_BREAK_SPACE = "\N{NO-BREAK SPACE}"


class SurveyedLabel(BaseModel):
    label: str
    words: int
    rate: float | None
    """Words a second, between its first word and its last."""


class SurveyedChannel(BaseModel):
    source: int
    """Which of the bus logs has it, counting from 0."""
    channel: str
    words: int
    labels: list[SurveyedLabel]
    fits: dict[str, list[str]]
    """The labels that each bus would take from it, the largest fit first."""
    buses: list[str] = []
    """The buses that the proposed map routes it to."""

    @property
    def largest_fit(self) -> int:
        return max(map(len, self.fits.values()), default=0)


class SurveyReport(BaseModel):
    """The JSON of `--survey --json`."""

    version: Literal[1] = 1
    written_by: str = MARK
    profile: str
    duration: float
    notes: list[str]
    channels: list[SurveyedChannel]


# Making the survey


@dataclass
class _LabelTraffic:
    first_time: int
    last_time: int = 0
    words: int = 0
    sdis: set[int] = field(default_factory=set)

    @property
    def rate(self) -> float | None:
        if self.last_time == self.first_time:
            return None
        return round((self.words - 1) * SECOND / (self.last_time - self.first_time), 2)


def survey(endpoints: Sequence[BusEndpoint], profile: Profile) -> SurveyReport:
    """It keeps to a `--channel`, and ignores `--bus`, `--map` and `--labels`."""
    unfiltered: dict[str, object] = {"bus": None, "channels": {}, "labels": frozenset(range(256))}
    logs = BusLogSet([each.model_copy(update=unfiltered) for each in endpoints], profile, all_channels=True)
    traffic: defaultdict[RoutedChannel, dict[int, _LabelTraffic]] = defaultdict(dict)
    for time, channel, words in logs.routed_words():
        for word in unpack(words):
            label = traffic[channel].get(word & 0xFF)
            if label is None:
                label = traffic[channel][word & 0xFF] = _LabelTraffic(first_time=time)
            label.last_time = time
            label.words += 1
            label.sdis.add(sdi_of(word))

    bus_names = dict.fromkeys(bus.name for side in SIDES for bus in profile.sides[side])
    buses = [BusLabels.of(profile, name) for name in bus_names]
    channels = [
        _surveyed_channel(source, name, traffic[router.by_channel[name][0]], buses)
        for source, router in enumerate(logs.routers)
        for name in sorted_channels(router.by_channel)
    ]
    _propose_buses(channels)
    duration = to_seconds(logs.duration)
    return SurveyReport(profile=profile.name, duration=duration, notes=logs.notes, channels=channels)


def _surveyed_channel(
    source: int, name: str, traffic: Mapping[int, _LabelTraffic], buses: Sequence[BusLabels]
) -> SurveyedChannel:
    labels = [
        SurveyedLabel(label=label_text(label), words=each.words, rate=each.rate)
        for label, each in sorted(traffic.items())
    ]
    fits = [(each.bus.name, taken) for each in buses if (taken := _labels_taken(each, traffic))]
    return SurveyedChannel(
        source=source,
        channel=name,
        words=sum(label.words for label in labels),
        labels=labels,
        fits=dict(sorted(fits, key=lambda fit: len(fit[1]), reverse=True)),
    )


def _labels_taken(labels: BusLabels, traffic: Mapping[int, _LabelTraffic]) -> list[str]:
    return [
        label_text(label)
        for label, port in sorted(labels.bus.ports.items())
        if label in traffic and label not in labels.withheld
        if port.sdi is None or port.sdi in traffic[label].sdis
    ]


def _propose_buses(channels: Sequence[SurveyedChannel]) -> None:
    labels_on_bus: defaultdict[str, set[str]] = defaultdict(set)
    for channel in sorted(channels, key=lambda channel: channel.largest_fit, reverse=True):
        # One known label among many unknown ones is as likely to be chance as not.
        if len(channel.labels) > _FEW_LABELS and len(set().union(*channel.fits.values())) <= 1:
            continue
        routed: set[str] = set()
        for bus, labels in channel.fits.items():
            # A channel whose best buses are taken does not settle for one that fits half as well.
            is_poor_fit = not routed and 2 * len(labels) <= channel.largest_fit
            if routed.isdisjoint(labels) and labels_on_bus[bus].isdisjoint(labels) and not is_poor_fit:
                channel.buses.append(bus)
                labels_on_bus[bus].update(labels)
                routed.update(labels)


# The survey as text


def survey_lines(report: SurveyReport, endpoints: Sequence[BusEndpoint]) -> list[str]:
    """A map file that can be saved as it is, with the survey in its comments."""
    words = sum(channel.words for channel in report.channels)
    comments = [
        f"{words:,} words in {report.duration:.3f} s, matched to the buses of profile {report.profile}",
        *report.notes,
    ]
    for channel in report.channels:
        log_name = f"{endpoints[channel.source].at}, " if len(endpoints) > 1 else ""
        comments += ["", *_describe_channel(channel, log_name)]
    lines = [
        *(f"# {comment}" if comment else "#" for comment in comments),
        "",
        "# A map to start from: save all of this, and give it to --map. It goes by label numbers alone,",
        "# so check it against the wiring. A line in a comment is another channel that could feed a bus.",
        f"version = {VERSION}",
        *_map_lines(report, endpoints),
    ]
    return [printable(line) for line in lines]


def _describe_channel(channel: SurveyedChannel, log_name: str) -> Iterator[str]:
    name = f"channel {channel.channel}" if channel.channel else "one bus"
    yield f"{log_name}{name}: {channel.words:,} words"

    rates = []
    for label in channel.labels:
        rate = f"{label.rate:.1f}/s" if label.rate else f"x{label.words}"
        rates.append(f"{label.label}{_NO_BREAK_SPACE}{rate}")
    for line in wrap("  ".join(rates), _WIDTH - len("#   ")):
        yield f"  {line.replace(_NO_BREAK_SPACE, ' ')}"

    buses_by_labels = defaultdict(list)
    for bus, labels in channel.fits.items():
        buses_by_labels[" ".join(labels)].append(bus)
    for labels_text, buses in buses_by_labels.items():
        yield f"  fits {', '.join(buses)}: {labels_text}"
    if not channel.fits:
        yield "  fits no bus"


def _map_lines(report: SurveyReport, endpoints: Sequence[BusEndpoint]) -> Iterator[str]:
    """One log's keys go at the top of the map, so that it suits other logs from the same recorder."""
    for source, endpoint in enumerate(endpoints):
        channels = [channel for channel in report.channels if channel.source == source]
        lines = [*_reading_options(endpoint), *_route_lines(channels)]
        if len(endpoints) > 1:
            at = endpoint.at if endpoint.at == STDIN else str(Path(endpoint.at).resolve())
            lines = ["[[sources]]", f"at = {_toml_value(at)}", *lines]
            if not any(channel.buses for channel in channels):
                lines = [f"# {line.removeprefix('# ')}" for line in lines]
            yield ""
        yield from lines


def _reading_options(endpoint: BusEndpoint) -> list[str]:
    """The options that make the map read the log as the survey did."""
    options = {
        "label_order": endpoint.label_order,
        "byte_order": endpoint.byte_order,
        "parity": endpoint.parity,
        "columns": endpoint.columns and ",".join(map(str, endpoint.columns)),
        "column": [f"{choice.name}={choice.text}" for choice in endpoint.column],
        "interval": endpoint.interval and to_seconds(endpoint.interval),
    }
    return [f"{key} = {_toml_value(value)}" for key, value in options.items() if value]


def _route_lines(channels: Sequence[SurveyedChannel]) -> Iterator[str]:
    """The proposed routes, and then, in comments, the best bus of each channel that got none."""
    for channel in sorted(channels, key=lambda channel: not channel.buses):
        key = f"channels.{_toml_value(channel.channel)}" if channel.channel else "bus"
        if channel.buses:
            yield f"{key} = {_toml_value(','.join(channel.buses))}"
        elif channel.fits:
            yield f"# {key} = {_toml_value(next(iter(channel.fits)))}"


def _toml_value(value: object) -> str:
    """JSON's strings, numbers and lists are TOML's too."""
    return json.dumps(value, ensure_ascii=False)
