"""The air between a radar and the aircraft: who hears an interrogation, and what the radar measures."""

from collections.abc import Sequence
from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import count
from math import cos, degrees, radians
from random import Random
from typing import NamedTuple, Protocol

from xpdr.schemas.airspaces import SurveillanceRadar
from xpdr.wire.exact import NEVER, SECOND, to_ns
from xpdr.wire.geodesy import NAUTICAL_MILE, Position, Sight, Site, turn_between

FASTEST = 700
"""Metres a second that no aircraft exceeds."""
_VISITS_AT_ONCE = 2
_NEAREST = NAUTICAL_MILE / 2
_CONE_OF_SILENCE = 45
"""Degrees of elevation."""


class Responder(Protocol):
    @property
    def address(self) -> int: ...

    def position(self, time: int) -> Position | None: ...

    def answer(self, frame: bytes, time: int) -> bytes | None: ...


class Echo(NamedTuple):
    """A reply, with its measured range in metres and its azimuth."""

    frame: bytes
    range: float
    azimuth: float


@dataclass(slots=True, eq=False)
class _Path:
    """From the radar to one aircraft, as it was at `time`."""

    target: Responder
    time: int = -1
    sight: Sight | None = None
    visible: bool = False
    faded: bool = False
    fade_ends: int = 0
    is_gone: bool = False


class RadarCoverage:
    """Each aircraft is looked at when the beam is about to reach it, and not at each all-call."""

    def __init__(self, settings: SurveillanceRadar, seed: int) -> None:
        self.beam = Beam(to_ns(settings.period))
        self._settings = settings
        self._site = Site(Position(settings.latitude, settings.longitude, settings.height))
        self._range = settings.range * NAUTICAL_MILE
        self._random = Random(f"{seed} {settings.name}")
        self._by_id: dict[str, _Path] = {}
        self._by_address: dict[int, list[_Path]] = {}
        self._visits: list[tuple[int, int, _Path]] = []
        self._order = count()

    def add(self, id: str, target: Responder, now: int) -> None:
        path = self._by_id[id] = _Path(target)
        self._by_address.setdefault(target.address, []).append(path)
        self._visit_at(now // TICK * TICK + TICK, path)

    def remove(self, id: str) -> None:
        path = self._by_id.pop(id)
        path.is_gone = True
        paths = self._by_address[path.target.address]
        paths.remove(path)
        if not paths:
            del self._by_address[path.target.address]

    @property
    def population(self) -> int:
        return len(self._by_id)

    @property
    def next_all_call(self) -> int:
        """Nobody would hear one before this."""
        return self._visits[0][0] if self._visits else NEVER

    def all_call(self, frame: bytes, now: int) -> list[Echo]:
        """It reaches a few of those that are due. `next_all_call` says if there are more."""
        reached: list[_Path] = []
        while self._visits and self._visits[0][0] <= now and len(reached) < _VISITS_AT_ONCE:
            path = heappop(self._visits)[2]
            if not path.is_gone:
                self._look(path, now)
                self._visit_at(max(self._next_visit(path, now), now + TICK), path)
                reached.append(path)
        return self._carry(frame, reached, now)

    def roll_call(self, frame: bytes, address: int, now: int) -> list[Echo]:
        """Others in the beam would find another address in the frame, so they are not troubled."""
        return self._carry(frame, self._by_address.get(address, ()), now)

    def _carry(self, frame: bytes, paths: Sequence[_Path], now: int) -> list[Echo]:
        echoes = []
        for path in paths:
            if path.time != now:
                self._look(path, now)
            if path.visible and path.sight and (reply := path.target.answer(frame, now)):
                echoes.append(self._measure(reply, path.sight))
        return echoes

    def _look(self, path: _Path, now: int) -> None:
        position = path.target.position(now)
        path.time, path.sight, path.visible = now, None, False
        if position:
            path.sight = distance, azimuth, elevation = self._site.sight(position)
            path.visible = (
                abs(self.beam.ahead(azimuth, now)) <= self.beam.half_width
                and _NEAREST <= distance <= min(self._range, self._site.reach(position.height))
                and elevation <= _CONE_OF_SILENCE
                and not self._is_faded(path, now)
            )

    def _is_faded(self, path: _Path, now: int) -> bool:
        """`detection` is a chance for a whole scan, so asking again does not better it."""
        if self._settings.detection < 1 and now >= path.fade_ends:
            path.faded = self._random.random() >= self._settings.detection
            path.fade_ends = now + self.beam.period // 2
        return path.faded

    def _measure(self, reply: bytes, sight: Sight) -> Echo:
        distance, azimuth, _ = sight
        if sigma := self._settings.range_error:
            distance = abs(self._random.gauss(distance, sigma))
        if sigma := self._settings.azimuth_error:
            azimuth = self._random.gauss(azimuth, sigma) % 360
        return Echo(reply, distance, azimuth)

    def _next_visit(self, path: _Path, now: int) -> int:
        """The soonest that the beam can be on the aircraft, were it to fly against the beam at full speed."""
        beam = self.beam
        if path.sight is None:
            return beam.after(45, now)
        distance, azimuth, elevation = path.sight
        ahead = beam.ahead(azimuth, now)
        if ahead <= beam.half_width:
            ahead += 360
        from_axis = max(distance * cos(radians(elevation)), _NEAREST)
        drift = degrees(FASTEST * beam.period / SECOND / from_axis)
        return beam.after(min(ahead, (ahead + beam.half_width / 2) * 360 / (360 + drift)), now)

    def _visit_at(self, time: int, path: _Path) -> None:
        heappush(self._visits, (time, next(self._order), path))


TICK = SECOND // 128
"""A radar interrogates at whole steps of ASTERIX's time, so that a plot's time is exact."""

_HALF_WIDTH = 1.2


class Beam:
    __slots__ = ("half_width", "period", "sweep")

    def __init__(self, period: int) -> None:
        self.period = period
        tick = 360 * TICK / period
        self.half_width = max(_HALF_WIDTH, tick)
        """Degrees. A fast beam is wider, so that nothing falls between two ticks."""
        self.sweep = int(2 * self.half_width / tick) * TICK
        """How long it takes to move on by its own width."""

    def azimuth(self, time: int) -> float:
        return time % self.period * 360 / self.period

    def ahead(self, azimuth: float, time: int) -> float:
        """By how many degrees an azimuth is ahead of the beam. Negative if the beam has passed it."""
        return turn_between(self.azimuth(time), azimuth)

    def after(self, degrees: float, time: int) -> int:
        """The tick nearest to when it has turned by so much more."""
        return (time + int(degrees * self.period / 360) + TICK // 2) // TICK * TICK
