"""Benches as a user would write them, on a transponder in this process."""

import os
import signal
from contextlib import contextmanager

import xpdr
from xpdr.wire import frames, uplink
from xpdr_client.procedures import Unit


class Plain:
    """No base class and no async: only the five methods."""

    def __init__(self, rig):
        self.rig = rig
        self.time = 0
        self.scans = []

    def inject(self, bus, label, word, interval):
        if word is None:
            self.rig.stop(f"{label:03o}", bus=bus)
        else:
            self.rig.generate(f"{label:03o}", word=word, interval=interval, bus=bus)

    def select_source(self, source):
        self.rig.controls(source=source)

    def reset(self):
        self.rig.reset()

    def wait(self, seconds):
        self.time = self.rig.advance(round(seconds, 6))

    def interrogate(self, frame):
        if uplink.decode(frame).rr == 0:
            self.scans.append(self.time)
        return bytes.fromhex(self.rig.interrogate(frame).reply or "")


class BeforeDataParity(Plain):
    def interrogate(self, frame):
        return super().interrogate(uplink.encode(uplink.decode(frame)._replace(ovc=0)))


class Hasty(Plain):
    """Its unit samples register 17 three times a minute."""

    waited = 0

    def wait(self, seconds):
        super().wait(3 * seconds if seconds > 5 else seconds)
        self.waited += seconds

    def now(self):
        return self.waited


class Unpunctual(Plain):
    """Its first `lapses` streams of one word go out too slowly, and it knows."""

    lapses = 2
    word = 0xE5550042  # the second BasicValue of table 5.3-1
    late = -1

    def inject(self, bus, label, word, interval):
        if word == self.word and self.lapses:
            self.lapses, self.late, interval = self.lapses - 1, self.time, 1.2
        super().inject(bus, label, word, interval)

    def now(self):
        return self.time

    def mistimed(self, since):
        return "a word was late" if self.late >= since else None


class AlwaysLate(Unpunctual):
    lapses = 3


class Broken(Plain):
    def reset(self):
        raise RuntimeError("the relay\nis stuck")


class Slow(Plain):
    """Its test set takes so many seconds for each interrogation, and it has no clock to say so."""

    delay = 5

    def interrogate(self, frame):
        self.wait(self.delay)
        return super().interrogate(frame)


class SlowWithClock(Slow):
    def now(self):
        return self.time


class Failing(Plain):
    """Its test set fails at an interrogation, as the environment says: `timeout:N`, `SIGINT:N` and so on."""

    unit = Unit(name="serial number 42")
    count = 0

    def interrogate(self, frame):
        how, _, at = os.environ.get("FAIL", "").partition(":")
        self.count += 1
        if str(self.count) == at:
            if how == "timeout":
                raise TimeoutError("the test set gave no answer")
            signal.raise_signal(getattr(signal, how))
        return super().interrogate(frame)


class WithOperator(Plain):
    """It has a person at the panel, and a test set that knows Mode S only."""

    def __init__(self, rig):
        super().__init__(rig)
        self.requests = []

    def ask_operator(self, request):
        self.requests.append(request)
        last = request.split()[-1]
        if "squawk" in request:
            self.rig.controls(squawk=last)
        elif "flight ID" in request:
            self.rig.controls(flight_id="" if "Clear" in request else last)
        elif "switch" in request:
            self.rig.controls(on_ground=last == "ground")
        elif "ident" in request:
            self.rig.controls(ident=True)
        else:
            self.rig.controls(mode={"standby": "standby", "off": "on", "reporting": "alt"}[last])


class Complete(Plain):
    """It has every optional method but the clock."""

    def set_squawk(self, squawk):
        self.rig.controls(squawk=squawk)

    def press_ident(self):
        self.rig.controls(ident=True)

    def set_flight_id(self, flight_id):
        self.rig.controls(flight_id=flight_id)

    def set_on_ground(self, on_ground):
        self.rig.controls(on_ground=on_ground)

    def set_mode(self, mode):
        self.rig.controls(mode=mode)

    def set_advisory(self, register_30):
        if register_30 is None:
            self.rig.unload("30")
        else:
            self.rig.load("30", f"{register_30:014X}")

    def interrogate_mode_ac(self, mode, p4):
        return bytes.fromhex(self.rig.interrogate(mode=mode, p4=p4).reply or "")

    def listen(self, seconds):
        heard = self.rig.listen(seconds)
        self.wait(0)
        return [(each.time, bytes.fromhex(each.frame)) for each in heard.frames]


class CompleteWithClock(Complete):
    def now(self):
        return self.time


class WithRegistration(Plain):
    """Its unit has register 21, which is bit 8 of 17."""

    def reset(self):
        super().reset()
        self.rig.load("21", "80000000000000")


# Units that the standard allows, and that no settings make


class Refreshed(Plain):
    """Its unit copies each of these registers for its replies only once in so many seconds."""

    periods = (("40", 0.97), ("50", 1.27), ("60", 1.27), ("17", 4.9), ("19", 4.9), ("20", 4.9))

    def reset(self):
        super().reset()
        self.copies = {bds: bytes(7) for bds, _ in self.periods}

    def wait(self, seconds):
        end = round(self.time + seconds, 6)
        for time, bds in sorted((end // period * period, bds) for bds, period in self.periods):
            if time > self.time - 1e-6 and hasattr(self, "copies"):
                super().wait(max(0, time - self.time))
                self.copies[bds] = bytes.fromhex(self.rig.register(bds).mb)
        super().wait(max(0, end - self.time))

    def interrogate(self, frame):
        reply, asked = super().interrogate(frame), uplink.decode(frame)
        copy = self.copies.get(f"{asked.rr - 16:X}{asked.rrs:X}")
        return frames.seal(reply[:4] + copy, frames.overlay_of(reply)) if copy else reply

    def now(self):
        return self.time


class Delayed(Plain):
    """All that happens on its buses reaches its unit late, so a time-out comes later by the latency too."""

    delay = 0.95

    def __init__(self, rig):
        super().__init__(rig)
        self.on_the_way = []

    def inject(self, *arguments):
        self.on_the_way.append((self.time + self.delay, arguments))

    def wait(self, seconds):
        end = self.time + seconds
        while self.on_the_way and self.on_the_way[0][0] <= end:
            time, arguments = self.on_the_way.pop(0)
            super().wait(max(0, time - self.time))
            super().inject(*arguments)
        super().wait(max(0, end - self.time))


class TwoMinded(Plain):
    """Its unit has the `other` settings for some labels, so it keeps to no one reading."""

    other, labels = {}, ()

    def __init__(self, rig):
        super().__init__(rig)
        self.usual = rig

    def inject(self, bus, label, word, interval):
        rig = self.usual
        if f"{label:03o}" in self.labels:
            rig = vars(self).setdefault("second", xpdr.Transponder(**self.other))
        self.rig = rig
        super().inject(bus, label, word, interval)


made = []


def factory(kind, attributes=(), **settings):
    @contextmanager
    def connect():
        made.append(kind(xpdr.Transponder(**settings)))
        vars(made[-1]).update(attributes)
        yield made[-1]

    return connect


plain, failing, always_late, broken = map(factory, (Plain, Failing, AlwaysLate, Broken))
