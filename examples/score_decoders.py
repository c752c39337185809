"""Scores Mode S decoders on a truth set: do they name the right register, and read the right values?

    pip install rs1090 pyModeS
    xpdr fly --aircraft 20 --out truth.csv
    python examples/score_decoders.py truth.csv

A decoder that is not installed is left out. pyModeS is under the GPL, and xpdr itself never imports it.
To score your own, add a function to DECODERS.
"""

import csv
import json
import sys
from collections import Counter, defaultdict
from contextlib import suppress
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

from xpdr.wire.registers import DATA_REGISTERS

# Each field's name in rs1090 and in pyModeS.
NAMES = {
    "flight_id": ("callsign", "callsign"),
    "mcp_altitude": ("selected_mcp", "selected_altitude_mcp"),
    "fms_altitude": ("selected_fms", "selected_altitude_fms"),
    "baro_setting": ("barometric_setting", "baro_pressure_setting"),
    "roll": ("roll", "roll"),
    "true_track": ("track", "true_track"),
    "ground_speed": ("groundspeed", "groundspeed"),
    "track_rate": ("track_rate", "track_rate"),
    "true_airspeed": ("TAS", "true_airspeed"),
    "magnetic_heading": ("heading", "magnetic_heading"),
    "indicated_airspeed": ("IAS", "indicated_airspeed"),
    "mach": ("Mach", "mach"),
    "baro_rate": ("vrate_barometric", "baro_vertical_rate"),
    "inertial_rate": ("vrate_inertial", "inertial_vertical_rate"),
}
OUTCOMES = ("right", "ambiguous", "wrong", "unnamed")


def with_rs1090(rs1090, frame):
    """The registers that the decoder offers, each with its values by field."""
    message = rs1090.decode(frame) or {}
    return {
        key[3:].upper(): {field: found.get(name) for field, (name, _) in NAMES.items()}
        for key, found in message.items()
        if key.startswith("bds") and isinstance(found, dict)
    }


def with_pymodes(pymodes, frame):
    message = pymodes.decode(frame)
    values = {field: message.get(name) for field, (_, name) in NAMES.items()}
    return {message["bds"].replace(",", ""): values} if message.get("bds") else {}


DECODERS = {"rs1090": with_rs1090, "pyModeS": with_pymodes}


def read_truth(path):
    with path.open(newline="", encoding="utf-8-sig") as file:
        is_json = file.read(1) == "{"
        file.seek(0)
        for row in map(json.loads, filter(str.strip, file)) if is_json else csv.DictReader(file):
            if str(row.get("version")) != "1":
                raise ValueError("this is not a truth set of version 1, as `xpdr fly --out` writes it")
            if int(row["frame"][8:22], 16):  # an empty register is all zeros, which nobody can name
                yield row


def agrees(bds, name, true, decoded):
    """To within one of the field's steps, or at the field's limit if the flight went beyond it."""
    if decoded is None or name == "flight_id":
        return true == (decoded or "").strip()
    field = DATA_REGISTERS[int(bds, 16)][name]
    if field.wraps:
        return abs((decoded - float(true) + 180) % 360 - 180) <= field.step
    least, most = (field.offset + steps * field.step for steps in field.span)
    return abs(decoded - min(max(float(true), least), most)) <= field.step


def score(rows, decode):
    counts = defaultdict(Counter)
    for row in rows:
        bds, offered = row["bds"], decode(row["frame"])
        if list(offered) == [bds]:
            given = [name for name in NAMES if row.get(name, "") != ""]
            counts[bds]["right"] += 1
            counts[bds]["misread"] += not all(
                agrees(bds, name, row[name], offered[bds][name]) for name in given
            )
        else:
            counts[bds]["ambiguous" if bds in offered else "wrong" if offered else "unnamed"] += 1
    return counts


def report(path):
    installed = [name for name in DECODERS if find_spec(name)]
    if not installed:
        sys.exit("no decoder is installed; pip install rs1090 pyModeS")
    for name in DECODERS.keys() - installed:
        print(f"{name} is not installed, so it is left out", file=sys.stderr)
    lines = [("decoder", "register", "replies", *OUTCOMES, "misread")]
    for name in installed:
        decode = partial(DECODERS[name], import_module(name))
        for bds, counts in sorted(score(read_truth(path), decode).items()):
            total = sum(counts[outcome] for outcome in OUTCOMES)
            lines.append(
                (name, bds, total, *(f"{counts[each] / total:.1%}" for each in (*OUTCOMES, "misread")))
            )
    for first, *rest in lines:
        print(f"{first:<8}", *(f"{cell:>9}" for cell in rest))


if __name__ == "__main__":
    if len(sys.argv) != 2 or sys.argv[1].startswith("-"):
        sys.exit(__doc__)
    try:
        with suppress(KeyboardInterrupt):
            report(Path(sys.argv[1]))
    except (OSError, ValueError, csv.Error) as error:
        sys.exit(f"{sys.argv[1]}: {getattr(error, 'strerror', error)}")
