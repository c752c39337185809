"""Compares the aircraft of one clock with one another, once all their frames have been judged.

GNSS that fails in several aircraft together is jammed or spoofed, which is no fault of theirs. And a baro
setting can be called unusual only beside those of the aircraft around it.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from math import hypot
from statistics import median
from typing import NamedTuple

from xpdr.formats.frame_logs.clock import RecordingClock
from xpdr.judges.inspection.findings import time_span
from xpdr.judges.inspection.observation import GnssLoss, LocalSetting, Observation
from xpdr.judges.inspection.report import AreaNote
from xpdr.judges.inspection.rules import UNUSUAL_BARO_SETTING
from xpdr.judges.inspection.tally import RuleTally, Trigger
from xpdr.wire.cpr import LatLon
from xpdr.wire.geodesy import NAUTICAL_MILE, displacement
from xpdr.wire.notation import address_text

_SEVERAL = 3


def compare_aircraft(observations: Iterable[Observation]) -> list[AreaNote]:
    """Returns the notes about areas. It marks the tallies that they excuse, and tallies the baro settings."""
    by_clock: defaultdict[RecordingClock, list[Observation]] = defaultdict(list)
    for observation in sorted(observations, key=lambda each: (each.clock.key, each.address)):
        by_clock[observation.clock].append(observation)
    notes: list[AreaNote] = []
    for clock, fleet in by_clock.items():
        _tally_baro_settings(fleet)
        notes += _gnss_areas(clock, fleet)
    return notes


def _miles(one: LatLon | None, other: LatLon | None) -> float | None:
    return hypot(*displacement(one, other)) / NAUTICAL_MILE if one and other else None


# GNSS

_REACH_OF_A_JAMMER = 150
"""In NM."""
_AT_ONCE = 60
"""Seconds within which the receivers of different aircraft react to one disturbance."""


class _Loss(NamedTuple):
    observation: Observation
    loss: GnssLoss


def _gnss_areas(clock: RecordingClock, fleet: Sequence[Observation]) -> Iterator[AreaNote]:
    losses = [_Loss(each, loss) for each in fleet for loss in each.gnss_losses if loss.is_serious]
    alone = set(losses)
    for group in _groups(losses):
        addresses = sorted({each.observation.address for each in group})
        first, last = group[0].loss.first, max(each.loss.last for each in group)
        # Aircraft that never had GNSS may each be faulty, unless they are most of those in the sky.
        were_seen_to_lose_it = sum(each.loss.was_good_before for each in group) > 1
        if len(addresses) >= _SEVERAL and (
            were_seen_to_lose_it or 2 * len(addresses) >= _with_adsb(fleet, first, last)
        ):
            alone -= set(group)
            yield AreaNote(
                rule="gnss_interference",
                addresses=list(map(address_text, addresses)),
                detail=f"{len(addresses)} aircraft lost GNSS together, or their positions jumped together. "
                "It may have been jammed or spoofed.",
                **time_span(clock, first, last),
            )
    for observation in {each.observation for each in losses}:
        own = [(loss, _Loss(observation, loss) in alone) for loss in observation.gnss_losses]
        shared = {rule for loss, is_alone in own if not is_alone for rule in loss.convicted_by}
        shared -= {rule for loss, is_alone in own if is_alone for rule in loss.convicted_by}
        for tally in observation.tallies():
            tally.is_of_the_area = tally.rule.name in shared


def _with_adsb(fleet: Sequence[Observation], first: float, last: float) -> int:
    """How many aircraft of that time were judged for their integrity."""
    heard = (each for each in fleet if each.first <= last and first <= each.last)
    return sum(any(tally.rule.name == "low_nic" for tally in each.tallies()) for each in heard)


def _groups(losses: Iterable[_Loss]) -> list[list[_Loss]]:
    """Each loss joins the latest group that has one which it belongs with."""
    groups: list[list[_Loss]] = []
    lasting: list[tuple[GnssLoss, list[_Loss]]] = []
    for new in sorted(losses, key=lambda each: each.loss.first):
        lasting = [each for each in lasting if new.loss.first <= each[0].last + _AT_ONCE / 2]
        group = next((its for loss, its in reversed(lasting) if _belong_together(loss, new.loss)), [])
        if not group:
            groups.append(group)
        group.append(new)
        lasting.append((new.loss, group))
    return groups


def _belong_together(earlier: GnssLoss, later: GnssLoss) -> bool:
    """The earlier one still lasts when the later one starts."""
    delay, miles = later.first - earlier.first, _miles(earlier.place, later.place)
    if miles is not None and miles > _REACH_OF_A_JAMMER:
        return False
    if not later.was_good_before:
        return later.is_total and (earlier.was_good_before or earlier.is_total)
    if not earlier.was_good_before:
        return earlier.is_total and delay <= 10
    # A jammer that stays on takes one aircraft after another, as each flies to where the first one lost it.
    has_flown_there = miles is not None and miles <= min(30, 2 * delay / 60)
    return delay <= _AT_ONCE or has_flown_there


# Baro settings

_SAME_WEATHER_SECONDS = 600
_SAME_WEATHER_MILES = 60


def _tally_baro_settings(fleet: Sequence[Observation]) -> None:
    settings = [(each, setting) for each in fleet for setting in each.local_settings]
    settings.sort(key=lambda pair: pair[1].first)
    starts = [setting.first for _, setting in settings]
    tallies: defaultdict[Observation, RuleTally] = defaultdict(lambda: RuleTally(UNUSUAL_BARO_SETTING, 0x40))
    for observation, own in settings:
        earliest, latest = own.first - _SAME_WEATHER_SECONDS, own.first + _SAME_WEATHER_SECONDS
        others = {
            each: setting.value
            for each, setting in settings[bisect_left(starts, earliest) : bisect_left(starts, latest)]
            if each is not observation and _is_near(own, setting)
        }
        if len(others) >= _SEVERAL:
            for time in (own.first, own.last):
                tallies[observation].add(time, own.value, median(others.values()), own.frame)
    for observation, tally in tallies.items():
        observation.tallies_by_trigger[Trigger.FLEET, 0x40] = [tally]


def _is_near(one: LocalSetting, other: LocalSetting) -> bool:
    return (_miles(one.place, other.place) or 0) <= _SAME_WEATHER_MILES
