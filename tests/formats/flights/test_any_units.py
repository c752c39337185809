"""One flight, written in random combinations of the forms that people use, always reads the same."""

import csv
import gzip
import io
import json
from datetime import UTC, datetime, timedelta, timezone
from random import Random

import pytest

from tests.flights import samples
from xpdr.errors import InputError

START = datetime(2023, 12, 31, 23, 59, 50, tzinfo=UTC)
FLIGHT = [
    (0, {"altitude": 950, "indicated_airspeed": 150, "baro_rate": 1200, "flight_id": "DEABC"}),
    (3, {"altitude": 1025, "indicated_airspeed": 152, "flight_id": "DEABC"}),
    (9, {"indicated_airspeed": 155, "baro_rate": -640}),
    (15, {"altitude": 35_000, "indicated_airspeed": 161, "baro_rate": 0, "flight_id": "DEABC"}),
    (24, {"altitude": 35_100, "baro_rate": 64, "flight_id": "DEABC"}),
]
EAST = timezone(timedelta(hours=5, minutes=30))
TIMES = [
    lambda at: {"time": (at - START).total_seconds()},
    lambda at: {"Time (min)": (at - START).total_seconds() / 60},
    lambda at: {"time_ms": (at - START).total_seconds() * 1000},
    lambda at: {"Timestamp": (at - START).total_seconds() * 1000, "UTC": at.isoformat()},
    *(
        lambda at, scale=scale: {"timestamp": str(int(at.timestamp()) * scale)}
        for scale in (1, 10**3, 10**6, 10**9)
    ),
    lambda at: {"datetime": (at.astimezone(EAST) if at.second % 2 else at).isoformat()},
    lambda at: {"Date": f"{at:%d.%m.%Y}", "Time": f"{at:%H:%M:%S}"},
    lambda at: {"Date": f"{at:%m/%d/%y}", "Time": f"{at:%I:%M:%S %p}"},
    lambda at: {"Time (hh:mm:ss)": f"{at:%H:%M:%S}"},
    lambda at: {"time": f"{at:%j:%H:%M:%S.%f}"},
    lambda at: {"time": f"{at:%jd:%Hh:%Mm:%Ss}"},
]
HEADINGS = {
    "altitude": (["altitude", "Pressure Altitude"], {"": 1, "ft": 1, "m": 0.3048}),
    "indicated_airspeed": (
        ["IAS", "indicated_airspeed"],
        {"": 1, "knots": 1, "km/h": 1.852, "m/s": 1852 / 3600},
    ),
    "baro_rate": (["vertical_rate", "Baro Rate"], {"": 1, "fpm": 1, "m/s": 0.00508}),
    "flight_id": (["callsign", "Flight ID"], {"": 1}),
}
NUMBERS = {
    "point": lambda number: f"{number:.12g}",
    "comma": lambda number: f"{number:.12g}".replace(".", ","),
    "grouped": lambda number: f"{number:,.12g}",
    "German": lambda number: f"{number:,.12g}".translate(str.maketrans(".,", ",.")),
}


def written(chance):
    """The file, and the options that name its odd columns."""
    time, is_json = chance.choice(TIMES), chance.random() < 0.25
    number = (lambda value: value) if is_json else chance.choice(list(NUMBERS.values()))
    missing = chance.choice([None, "NaN"] if is_json else ["", "NaN", "NA", "null", "None", "#N/A"])
    has_units_row = not is_json and chance.random() < 0.3
    columns, options, units = {}, [], {}
    for name, (headings, scales) in HEADINGS.items():
        heading, (unit, scale) = chance.choice(headings), chance.choice(list(scales.items()))
        if chance.random() < 0.2:
            heading = f"Kanal {len(options)} é"
            options.append(f"{name}={heading}:{unit}".rstrip(":"))
        elif unit and has_units_row:
            units[heading] = unit
        elif unit:
            heading = chance.choice(["{} ({})", "{} [{}]", "{}_{}"]).format(heading, unit)
        columns[name] = heading, scale
    rows = []
    for seconds, values in FLIGHT:
        row = time(START + timedelta(seconds=seconds))
        for name, (heading, scale) in columns.items():
            value = values.get(name, missing)
            row[heading] = (
                value * scale * 1.0
                if isinstance(value, int)
                else chance.choice([value, "D-EABC"][: 1 + (value == "DEABC")])
            )
        rows.append({key: number(cell) if isinstance(cell, float) else cell for key, cell in row.items()})
    chance.choice([chance.shuffle, list.reverse, len])(rows)
    text = as_json(chance, rows) if is_json else as_table(chance, rows, units)
    data = text.encode(chance.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return gzip.compress(data) if chance.random() < 0.3 else data, options


def as_json(chance, rows):
    lines = "".join(json.dumps(row) + "\n" for row in rows)
    return chance.choice([lines, lines + lines[:20], json.dumps(rows, indent=1)])


def as_table(chance, rows, units):
    headings = chance.sample(list(rows[0]), len(rows[0]))
    file = io.StringIO()
    writer = csv.DictWriter(
        file, headings, delimiter=chance.choice(",;\t"), lineterminator=chance.choice(["\n", "\r\n"])
    )
    file.write(chance.choice(["", "Flight 12\n\n"]))
    writer.writeheader()
    writer.writerows([units] * bool(units) + rows)
    return file.getvalue() + chance.choice(["", "\n\n", "1"])


@pytest.mark.parametrize("seed", range(4))
def test_a_flight_reads_the_same_in_any_form_or_is_refused_as_ambiguous(seed):
    chance, refusals = Random(seed), []
    for _ in range(100):
        data, options = written(chance)
        try:
            read = samples(data, columns=options)
        except InputError as error:
            refusals.append(str(error))
        else:
            assert read == [(time, pytest.approx(values, abs=1e-6)) for time, values in FLIGHT], data
    assert [refusal for refusal in refusals if "or grouped thousands" not in refusal] == []
    assert len(refusals) < 20
