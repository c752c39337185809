"""One target under atheris: `python -m fuzz.engine NAME FOLDER SECONDS`.

An exception is kept and the run goes on. After a hang or a memory blow-up, libFuzzer keeps it and stops.
"""

import re
import sys
import traceback
from pathlib import Path
from random import Random

import atheris

PACKAGES = ["xpdr", "xpdr_client", "xpdr_bridge"]
with atheris.instrument_imports(include=PACKAGES):
    from fuzz.targets import TARGETS

_TOKEN = re.compile(rb'"[^"\n]{0,40}"|[-+.\w]+')
_AWKWARD = (
    *("", "-", "0", "-0", "-1", "1.5", "1,5", "1_0", "0x", "1e12", "1e400", "1e-400", "0e999999999", "NaN"),
    *("inf", "4294967296", "9" * 19, "9" * 40, "9" * 5000, "0x" + "f" * 5000, "²", "٣", "İ", "\0", "\x1b[2J"),
    *(
        "null",
        "true",
        "[]",
        "{}",
        "[[]]",
        '{"a":1}',
        '""',
        '"\\ud800"',
        '"\\u0000"',
        '"',
        "0000-00-00",
        "24:60",
    ),
)


def mutate(data: bytes, longest: int, seed: int) -> bytes:
    """Adds what byte flips seldom reach in text: an awkward value, or a piece repeated thousands of times."""
    random = Random(seed)
    choice, tokens = random.random(), list(_TOKEN.finditer(data, 0, 4096))
    if choice > 0.4 or not tokens:
        return atheris.Mutate(data, min(longest, len(data) + 256))
    start, end = random.choice(tokens).span()
    if choice < 0.01:
        piece = data[start : start + random.randint(1, 4)] * random.choice((20, 300, 5000))
    elif choice < 0.15:
        piece = random.choice(tokens)[0]
    else:
        piece = random.choice(_AWKWARD).encode()
    return (data[:start] + piece + data[end:])[:longest]


def attempt(data: bytes) -> None:
    try:
        target.attempt(data)
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        place = next(
            (each for each in reversed(frames) if {*PACKAGES} & {*Path(each.filename).parts}), frames[-1]
        )
        find = folder / "finds" / f"{type(error).__name__}-{Path(place.filename).stem}-{place.lineno}"
        if not find.exists():
            traceback.print_exception(error, limit=-8)
        if not find.exists() or len(data) < find.stat().st_size:
            find.write_bytes(data)


target, folder, seconds = TARGETS[sys.argv[1]], Path(sys.argv[2]), sys.argv[3]
for number, seed in enumerate(target.seeds()):
    (folder / "corpus" / f"seed-{number}").write_bytes(seed)
flags = f"-max_total_time={seconds} -max_len=32768 -len_control=0".split()
flags += ["-timeout=20", "-report_slow_units=20", "-rss_limit_mb=1024"]
arguments = [sys.argv[0], str(folder / "corpus"), f"-artifact_prefix={folder / 'finds'}/", *flags]
atheris.Setup(arguments, attempt, custom_mutator=mutate)
atheris.Fuzz()
