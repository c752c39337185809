import csv
import io
import signal
from fractions import Fraction

from click.testing import CliRunner
from pyModeS.decoder.bds import bds40, bds50, bds60

from xpdr.commands import main
from xpdr_client.flight import FlightFile

TURN = Fraction(180, 2**15)

# For each field: its register, pyModeS's name, the label's step (ARINC 429), the field's step and its limits.
FIELDS = {
    "mcp_altitude": ("40", "selected_altitude_mcp", 1, 16, 0, 65520),
    "fms_altitude": ("40", "selected_altitude_fms", 1, 16, 0, 65520),
    "baro_setting": ("40", "baro_pressure_setting", 0.1, 0.1, 800, 1209.5),
    "roll": ("50", "roll", 180 / 2**14, 45 / 256, -90, 90 - 45 / 256),
    "true_track": ("50", "true_track", TURN, 90 / 512, None, None),
    "ground_speed": ("50", "groundspeed", 1 / 8, 2, 0, 2046),
    "track_rate": ("50", "track_rate", 1 / 64, 1 / 32, -16, 16 - 1 / 32),
    "true_airspeed": ("50", "true_airspeed", 1 / 16, 2, 0, 2046),
    "magnetic_heading": ("60", "magnetic_heading", TURN, 90 / 512, None, None),
    "indicated_airspeed": ("60", "indicated_airspeed", 1 / 16, 1, 0, 1023),
    "mach": ("60", "mach", 1 / 16000, 0.004, 0, 4.092),
    "baro_rate": ("60", "baro_vertical_rate", 16, 32, -16384, 16352),
    "inertial_rate": ("60", "inertial_vertical_rate", 1, 32, -16384, 16352),
}
DECODERS = {"40": bds40.decode_bds40, "50": bds50.decode_bds50, "60": bds60.decode_bds60}


def decoded(row):
    """pyModeS's reading of a row's frame, when it is told the register."""
    return DECODERS[row["bds"]](int(row["frame"][8:22], 16))


def assert_carries(row, flown):
    """The row's values are those flown, and its frame decodes to them. What was not flown is absent."""
    heard = decoded(row)
    for name, (bds, theirs, label_step, step, least, most) in FIELDS.items():
        if bds != row["bds"] or name not in flown:
            assert row[name] == "", (name, row)
            assert bds != row["bds"] or theirs not in heard, (name, row)
            continue
        value = float(flown[name])
        if least is None:
            assert float(row[name]) == value % 360, (name, row)
            error = (heard[theirs] - value + 180) % 360 - 180
        else:
            assert float(row[name]) == value, (name, row)
            error = heard[theirs] - min(max(value, least), most)
        assert abs(error) <= label_step / 2 + step / 2 + 1e-9, (name, row)


def fly(*arguments, stdin=None):
    """Runs the command in this process, which saves starting Python."""
    options = {"input": stdin, "catch_exceptions": False, "env": {"XPDR_URL": None, "XPDR_TOKEN": None}}
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)}
    try:
        return CliRunner().invoke(main, ["fly", *map(str, arguments)], **options)
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)


def truth(*arguments, stdin=None):
    done = fly(*arguments, "--out", "-", stdin=stdin)
    assert done.exit_code == 0, done.stderr
    return list(csv.DictReader(io.StringIO(done.stdout)))


def opened(text, reader=FlightFile, **options):
    return reader(io.BytesIO(text if isinstance(text, bytes) else text.encode()), **options)


def samples(text, **options):
    """As seconds, and one dict of values and controls."""
    with opened(text, **options) as flight:
        return [
            (Fraction(time, 10**9), {name: Fraction(str(value)) for name, value in values.items()} | controls)
            for time, values, controls in flight
        ]
