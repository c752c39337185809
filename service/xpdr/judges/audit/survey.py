"""What each channel of a bus log carries, and which of a profile's buses it could be."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from pydantic import BaseModel

from xpdr.formats.bus_logs.source import Timed
from xpdr.formats.bus_map import BusEndpoint
from xpdr.formats.buses.channels import in_order
from xpdr.formats.buses.wires import Target, target_in
from xpdr.judges.audit.logs import AuditedLogs
from xpdr.schemas.wiring.profile import SIDES, Profile
from xpdr.wire.arinc429 import unpack
from xpdr.wire.exact import SECOND, to_seconds
from xpdr.wire.notation import label_text

_FEW_LABELS = 3


class SurveyedLabel(BaseModel):
    label: str
    words: int
    rate: float | None
    """Words a second, from its first to its last."""


class SurveyedChannel(BaseModel):
    source: int
    """Which of the bus logs, from 0."""
    channel: str
    words: int
    labels: list[SurveyedLabel]
    fits: dict[str, list[str]]
    """The labels that each bus would take from it, the best bus first."""
    buses: list[str] = []
    """Where the map leads it."""


class Survey(BaseModel):
    version: Literal[1] = 1
    profile: str
    duration: float
    notes: list[str]
    channels: list[SurveyedChannel]


@dataclass
class _Tally:
    first: int
    last: int = 0
    words: int = 0
    sdis: int = 0
    """A bit for each that has come."""


def survey(ends: Sequence[BusEndpoint], profile: Profile) -> Survey:
    """Of the options that choose words, only a channel counts."""
    open_to_all: dict[str, object] = {"bus": None, "channels": {}, "labels": frozenset(range(256))}
    logs = AuditedLogs([end.model_copy(update=open_to_all) for end in ends], profile, takes_all=True)
    tallies: defaultdict[tuple[int, str], dict[int, _Tally]] = defaultdict(dict)
    for moment in logs.moments():
        for time, _, words in logs.playback.bus_words([moment]):
            assert isinstance(moment.entry, Timed)
            [word] = unpack(words)
            tally = tallies[moment.source, moment.entry.channel].setdefault(word & 0xFF, _Tally(time))
            tally.last, tally.words, tally.sdis = time, tally.words + 1, tally.sdis | 1 << (word >> 8 & 3)

    buses = dict.fromkeys(bus.name for side in SIDES for bus in profile.sides[side])
    targets = [target_in(profile, name) for name in buses]
    channels = [
        _surveyed(source, channel, tallies[source, channel], targets)
        for source, router in enumerate(logs.routers)
        for channel in in_order(router.wires)
    ]
    _lead_to_buses(channels)
    duration = to_seconds(logs.playback.time)
    return Survey(profile=profile.name, duration=duration, notes=logs.notes, channels=channels)


def _surveyed(
    source: int, channel: str, tallies: dict[int, _Tally], targets: list[Target]
) -> SurveyedChannel:
    labels = [
        SurveyedLabel(label=label_text(label), words=tally.words, rate=_rate(tally))
        for label, tally in sorted(tallies.items())
    ]
    fits = {target.bus.name: _taken_by(target, tallies) for target in targets}
    best_first = sorted(filter(fits.get, fits), key=lambda bus: -len(fits[bus]))
    return SurveyedChannel(
        source=source,
        channel=channel,
        words=sum(label.words for label in labels),
        labels=labels,
        fits={bus: fits[bus] for bus in best_first},
    )


def _rate(tally: _Tally) -> float | None:
    return (
        round((tally.words - 1) * SECOND / (tally.last - tally.first), 2)
        if tally.last > tally.first
        else None
    )


def _taken_by(target: Target, tallies: dict[int, _Tally]) -> list[str]:
    return [
        label_text(label)
        for label, port in sorted(target.bus.ports.items())
        if label in tallies and label not in target.own
        if port.sdi is None or tallies[label].sdis >> port.sdi & 1
    ]


def _lead_to_buses(channels: Sequence[SurveyedChannel]) -> None:
    """The best fits choose first. No label comes twice to one bus, or goes from one channel to two."""
    on_bus: defaultdict[str, set[str]] = defaultdict(set)
    for channel in sorted(channels, key=lambda each: -max(map(len, each.fits.values()), default=0)):
        led: set[str] = set()
        # One label among many others fits by chance as often as not.
        is_telling = len(channel.labels) <= _FEW_LABELS or len(set().union(*channel.fits.values())) > 1
        for bus, labels in channel.fits.items() if is_telling else ():
            is_a_part = not led and len(labels) * 2 <= len(next(iter(channel.fits.values())))
            if led.isdisjoint(labels) and on_bus[bus].isdisjoint(labels) and not is_a_part:
                channel.buses.append(bus)
                on_bus[bus].update(labels)
                led.update(labels)
