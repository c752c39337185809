"""The real flight, and ways to write faults into its frames. Bit numbers are the standards', from 1."""

import csv
import gzip
from functools import cache

from fuzz.inspection import inspected as report
from tests.support import real
from xpdr.formats.frame_logs.heard import Frame
from xpdr.judges.inspection.inspector import Inspector
from xpdr.wire import frames

ADDRESS = 0x400F99
START = 1717664319
# Seconds into the recording.
TURN, CLIMB, CRUISE, DESCENT, TAXI = (2290, 2380), (2500, 2600), (3300, 3345), (6300, 6420), (7900, 7990)
SQUITTERS = {4: "08", 7: "06", 8: "06", 11: "05", 19: "09", 28: "61", 29: "62", 31: "65"}


def found(heard, severity="fault"):
    """The rules of the findings, and of their symptoms."""
    findings = [finding for aircraft in report(heard).aircraft for finding in aircraft.findings]
    return {each.rule for top in findings for each in (top, *top.symptoms) if each.severity == severity}


@cache
def whole_flight():
    with gzip.open(real("air/flight-frames.csv.gz"), "rt") as file:
        return [Frame(float(row["timestamp"]), bytes.fromhex(row["frame"])) for row in csv.DictReader(file)]


class Editable:
    def __init__(self, time, data, bds=None):
        self.time, self.bits, self.length = time, int.from_bytes(data[:-3]), len(data) - 3
        self.overlay, self.df = frames.overlay_of(data), data[0] >> 3
        self.kinds = {f"DF{self.df}", SQUITTERS.get(data[4] >> 3) if self.df == 17 else bds}

    def get(self, first, last):
        return self.bits >> 8 * self.length - last & (2 << last - first) - 1

    def put(self, first, last, code):
        self.bits ^= (self.get(first, last) ^ code & (2 << last - first) - 1) << 8 * self.length - last

    def frame(self):
        return Frame(self.time, frames.seal(self.bits.to_bytes(self.length), self.overlay))


@cache
def _labelled(span):
    """The airliner's frames, each with the register that it held before any fault was written."""
    labelled = []

    def keep(aircraft, frame, bds):
        labelled.append((aircraft.state.now, frame.data, bds and f"{bds:02X}"))

    stretch = (each for each in whole_flight() if span[0] <= each.time - START < span[1])
    report(stretch, Inspector([ADDRESS], on_believed=keep))
    return labelled


def tampered(span, *edits):
    """An edit changes a frame, and may return more frames to follow it."""
    heard = []
    for each in _labelled(span):
        frame = Editable(*each)
        more = [added for edit in edits for added in edit(frame) or ()]
        heard += [frame.frame(), *more]
    return heard


def header(kinds, first, last, change):
    """`change` is a code, or a function of the old one."""

    def edit(frame):
        if frame.kinds & set(kinds.split()):
            frame.put(first, last, change(frame.get(first, last)) if callable(change) else change)

    return edit


def field(kinds, first, last, change):
    return header(kinds, first + 32, last + 32, change)


def during(period, share, edit):
    """In the first `share` of each period."""
    return lambda frame: edit(frame) if frame.time % period < period * share else None


def characters(text):
    return int("".join(f"{ord(letter) & 0x3F:06b}" for letter in text.ljust(8)), 2)


def address(new):
    def edit(frame):
        if frame.df == 17:
            frame.put(9, 32, new)
        else:
            frame.overlay = new

    return edit


def squitter(me):
    """Adds one after each identification."""

    def edit(frame):
        if "08" in frame.kinds:
            added = Editable(frame.time, frame.frame().data)
            added.put(33, 88, me)
            return [added.frame()]
        return None

    return edit


def frozen(kind, first=1, last=56, by=lambda frame: None):
    """Keeps the first bits that it saw, for each value of `by`. A fresh one is needed for each recording."""
    kept = {}

    def edit(frame):
        if kind in frame.kinds:
            frame.put(first + 32, last + 32, kept.setdefault(by(frame), frame.get(first + 32, last + 32)))

    return edit
