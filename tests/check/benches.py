"""Benches as a user would write them, on a transponder in this process."""

import os
import signal
from contextlib import contextmanager

import xpdr
from xpdr.wire import uplink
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


made = []


def factory(kind, attributes=(), **settings):
    @contextmanager
    def connect():
        made.append(kind(xpdr.Transponder(**settings)))
        vars(made[-1]).update(attributes)
        yield made[-1]

    return connect


plain, failing, always_late, broken = map(factory, (Plain, Failing, AlwaysLate, Broken))
