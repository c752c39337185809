"""When a field can next change with no request. This is what lets steady time be skipped."""

from collections.abc import Iterator

from xpdr.bench.generator import Generator, Stream
from xpdr.gfm.manager import NEVER, Gfm
from xpdr.gfm.rules import Freshness
from xpdr.transponder.unit import Transponder


def next_change(transponder: Transponder, generator: Generator, now: int) -> int:
    """An instant after `now` before which no field changes. NEVER if the input is steady."""
    gfm, soonest = transponder.gfm, NEVER
    arrivals = gfm.buses.arrivals
    for port, freshness in gfm.ports(transponder.registers.data.values()):
        if (arrival := arrivals.get(port)) is None:
            continue
        expiry = arrival.time + freshness.max_age + 1
        fresh = now < expiry and not freshness.too_slow(arrival.gap)
        stream = generator.streams.get(port)
        if stream and stream.due != NEVER:
            in_stride = arrival.word == stream.word and arrival.time == stream.due - stream.interval
            if in_stride and _stays(fresh, stream, freshness, gfm):
                continue
            soonest = min(soonest, stream.due)
        if fresh:
            soonest = min(soonest, expiry)
    return soonest


def _stays(fresh: bool, stream: Stream, freshness: Freshness, gfm: Gfm) -> bool:
    if not gfm.rules.accepts(stream.port.label.status(stream.word)):
        return True
    return fresh != freshness.too_slow(stream.interval) and not _flickers(stream, freshness)


def _flickers(stream: Stream, freshness: Freshness) -> bool:
    """Each word is fresh when it comes, and stale before the next."""
    return stream.interval > freshness.max_age + 1 and not freshness.too_slow(stream.interval)


def flickering(transponder: Transponder, generator: Generator) -> Iterator[Stream]:
    """The streams that keep a field changing for ever."""
    gfm = transponder.gfm
    for port, freshness in gfm.ports(transponder.registers.data.values()):
        stream = generator.streams.get(port)
        usable = stream and stream.due != NEVER and gfm.rules.accepts(port.label.status(stream.word))
        if stream and usable and _flickers(stream, freshness):
            yield stream
