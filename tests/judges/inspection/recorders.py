"""Recorders of every kind, with the flaws of real ones. Each writes a list of true times and frames."""

from functools import cache
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from tests.judges.inspection.scenes import run_command
from tests.judges.inspection.tampering import Editable
from tests.support import read_csv

SAMPLES = Path(__file__).parent / "samples"
NOON = 1_750_000_000 - 1_750_000_000 % 86_400 + 43_200
"""2025-06-15 12:00:00 UTC."""

COUNTS = {
    "12MHz": lambda time: round(time * 12e6),
    "20MHz": lambda time: round(time * 20e6),
    "gps": lambda time: int(time) % 86_400 << 30 | int(time % 1 * 1e9),
    "ns": lambda time: round(time * 1e9),
    "ms": lambda time: round(time * 1e3),
}


@cache
def sky():
    """Three healthy aircraft for 150 s."""
    with TemporaryDirectory() as folder:
        run_command("simulate", SAMPLES / "busy-sky.toml", "--out", Path(folder) / "sky.csv")
        return [
            (float(row["time"]), bytes.fromhex(row["frame"])) for row in read_csv(Path(folder) / "sky.csv")
        ]


def message(kind, body):
    return b"\x1a" + kind + body.replace(b"\x1a", b"\x1a\x1a")


def beast_frame(count, frame):
    return message(b"3" if len(frame) == 14 else b"2", count.to_bytes(6) + b"\xc8" + frame)


def beast(sent, counter="12MHz"):
    return b"".join(beast_frame(COUNTS[counter](time), frame) for time, frame in sent)


def table(sent, pattern="{:.4f}"):
    return "time,frame\n" + "".join(f"{pattern.format(time)},{frame.hex()}\n" for time, frame in sent)


def later(sent, seconds):
    return [(time + seconds, frame) for time, frame in sent]


def write(folder, **contents):
    """Returns the paths."""
    for name, content in contents.items():
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return [folder / name for name in contents]


def faults(report):
    return [(aircraft.address, fault.rule) for aircraft in report.aircraft for fault in aircraft.faults]


def with_stuck_spi(sent):
    """In the replies of 400F99, which has no ADS-B."""
    edited = [Editable(*each) for each in sent]
    for frame in edited:
        if frame.overlay == 0x400F99 and frame.df in (4, 5, 20, 21):
            frame.put(6, 8, 5)
    return [frame.frame()[:2] for frame in edited]


def between_two_receivers(sent, apart):
    random = Random(1)
    return [(time + random.choice((0, apart)), frame) for time, frame in sent]


def _reception(sent, random):
    """What one receiver hears."""
    loss, period = random.choice([0, 0.1, 0.5, 0.9]), random.uniform(20, 90)
    outage = random.choice([0, 0, random.uniform(3, period / 2)])
    formats = random.choice([range(32), range(32), range(32), (4, 5, 20, 21), (17,)])
    return [
        (time, frame)
        for time, frame in sent
        if random.random() >= loss and time % period >= outage and frame[0] >> 3 in formats
    ]


def _clock(random, origin, duration):
    """From a true time to the receiver's. It drifts, and may step or start again once or twice."""
    drift = 1 + random.uniform(-1e-4, 1e-4)
    steps = [
        (at := random.uniform(0, duration), random.choice([random.uniform(-40, 40), -at, 500]))
        for _ in range(random.choice([0, 0, 1, 2]))
    ]
    return lambda time: origin + time * drift + sum(step for at, step in steps if time >= at)


def random_recording(sent, random, folder):
    """Up to three receivers, in a file each or merged into one. Returns the paths."""
    kind = random.choice(["beast", "beast", "avr", "table", "unix table", "whole seconds", "untimed"])
    counter, heard = random.choice(list(COUNTS)), []
    is_unix = kind in ("unix table", "whole seconds") or (kind in ("beast", "avr") and counter == "ms")
    origin = NOON if is_unix else random.uniform(1000, 86_400)
    for receiver in range(random.choice([1, 2, 2, 3])):
        apart = random.choice([0, random.uniform(-3, 3), random.uniform(-60, 60), random.uniform(0, 50_000)])
        clock, latency = _clock(random, origin + apart, sent[-1][0]), random.uniform(0, 0.5)
        heard += [(time + latency, receiver, clock(time), frame) for time, frame in _reception(sent, random)]
    heard.sort()
    is_merged, is_named = random.random() < 0.7, random.random() < 0.3
    contents = {}
    for _, receiver, time, frame in heard:
        if kind == "beast":
            name = message(b"\xe3", bytes(7) + bytes([receiver])) if is_named else b""
            row = name + beast_frame(COUNTS[counter](time), frame)
        elif kind in ("avr", "untimed"):
            row = (f"@{COUNTS[counter](time):012X}" if kind == "avr" else "*") + f"{frame.hex()};\n"
        else:
            stamp = time // 1 if kind == "whole seconds" else round(time, 4)
            row = f"{stamp},{frame.hex()},{'abc'[receiver] if is_named else ''}\n"
        heading = [b"time,frame,receiver\n"] if kind not in ("beast", "avr", "untimed") else []
        rows = contents.setdefault("merged" if is_merged else f"receiver{receiver}", heading)
        rows.append(row if kind == "beast" else row.encode())
    return write(folder, **{name: b"".join(rows) for name, rows in contents.items()})
