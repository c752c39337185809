"""The model's buses, generator and fields. Times are nanoseconds. Nothing is skipped or worked out ahead."""

from collections import Counter
from functools import cache
from typing import NamedTuple

from tests.second_opinion.arinc import ALTITUDE, FIELDS, F, clamp, decode, label_of, nearest

SECOND = 10**9
INTERVALS = {0x40: SECOND, 0x50: 13 * SECOND // 10, 0x53: 13 * SECOND // 10, 0x60: 13 * SECOND // 10}
MB_IN_AN_INCH = F("33.8639")
SIDES = "primary", "secondary"
PORTS = {port for field in (*FIELDS, ALTITUDE) for side in SIDES for port in field.ports(side)}


def ns(seconds):
    return int(F(str(seconds)) * SECOND)


PANEL_PORTS = [("control", "031"), *(("flight-id", label) for label in ("233", "234", "235", "236"))]
"""In the profile `airliner`."""


class Heard(NamedTuple):
    word: int
    time: int
    gap: int | None


class Reading(NamedTuple):
    reason: str
    code: int | None = None
    port: tuple[str, str] | None = None


NO_DATA = Reading("no_data")


@cache
def ports_of(field, source):
    return [port for side in (SIDES if source == "auto" else (source,)) for port in field.ports(side)]


@cache
def format_field(field, word, symmetric):
    """The reason and the code for a word that is otherwise good."""
    value = decode(word)[1]
    if field.kind == "altitude":
        return "ok", value
    if field.kind in ("modes", "source"):
        provided, *flags = (value >> place & 1 for place in range(4))
        code = flags[0] * 4 + flags[1] * 2 + flags[2] if field.kind == "modes" else flags[1] * 2 + flags[0]
        return ("ok", code) if provided else ("not_provided", None)
    if field.kind == "baro":
        tenths = nearest(10 * value * (MB_IN_AN_INCH if label_of(word) == "235" else 1))
        return ("ok", tenths - 8000) if 8000 <= tenths <= 12095 else ("out_of_range", None)
    count, size = nearest(value / field.step), 2**field.width
    least, most = (0, size - 1) if field.kind == "unsigned" else (symmetric - size // 2, size // 2 - 1)
    limited = count if field.kind == "angle" else clamp(count, least, most)
    return "ok" if limited == count else "limited", limited % size


class Inputs:
    def __init__(self, settings):
        self.by_age = settings["staleness"] == "age"
        self.tolerance = ns(settings["tolerance"])
        self.symmetric = settings["negative_limit"] == "symmetric"
        self.heard = {}
        self.streams = {}
        self.on_word = lambda port, word: None

    def hear(self, port, word, now, starts=False):
        last = self.heard.get(port)
        gap = None if starts or not last else last.gap if last.time == now else now - last.time
        if not self.is_off:
            self.heard[port] = Heard(word, now, gap)
            self.on_word(port, word)

    def receive(self, bus, words, now):
        counts = Counter(accepted=0, bad_parity=0, unknown_label=0)
        for word in words:
            port = bus, label_of(word)
            if word.bit_count() % 2 == 0:
                counts["bad_parity"] += 1
            elif port not in PORTS and port not in PANEL_PORTS:
                counts["unknown_label"] += 1
            else:
                counts["accepted"] += 1
                self.hear(port, word, now)
        return dict(counts)

    def generate(self, port, word, interval, now):
        self.streams[port] = word, interval, now
        if word.bit_count() % 2:
            self.hear(port, word, now, starts=True)

    def stop(self, bus, label):
        for port in list(self.streams):
            if bus in (None, port[0]) and label in (None, port[1]):
                del self.streams[port]

    def send_due(self, now):
        for port, (word, interval, start) in self.streams.items():
            if (now - start) % interval == 0 and word.bit_count() % 2:
                self.hear(port, word, now)

    def reset(self, now):
        self.heard = {}
        for port, (word, interval, _) in list(self.streams.items()):
            self.generate(port, word, interval, now)

    def read(self, field, source, now):
        best = NO_DATA
        for port in ports_of(field, source):
            if port in self.heard:
                reason, code = self.judge(field, self.heard[port], now)
                if code is not None:
                    return Reading(reason, code, port)
                best = Reading(reason, None, port) if best is NO_DATA else best
        return best

    def knots(self, field, source, now):
        """A speed as the air/ground decision takes it: unrounded, good for 2.6 s, and 0 with no data."""
        for port in ports_of(field, source):
            if port in self.heard and now - self.heard[port].time < ns(2.6):
                status, value = decode(self.heard[port].word)
                if status == "normal" and value is not None:
                    return value
        return 0

    def judge(self, field, heard, now):
        age = now - heard.time
        if field is ALTITUDE:
            stale, slow = age > 2 * SECOND, False
        elif self.by_age:
            stale, slow = age >= max(2 * SECOND, 2 * INTERVALS[field.bds]), False
        else:
            longest = INTERVALS[field.bds] + self.tolerance
            stale, slow = (
                age > longest,
                heard.gap is not None and longest < heard.gap <= 3 * INTERVALS[field.bds],
            )
        status, value = decode(heard.word)
        if stale:
            return "stale", None
        if status != "normal":
            return status, None
        if value is None:
            return "bad_digit", None
        if slow:
            return "too_slow", None
        return format_field(field, heard.word, self.symmetric)
