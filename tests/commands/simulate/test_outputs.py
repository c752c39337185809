"""What `xpdr simulate --out` writes, as others read it."""

import json
import subprocess
from collections import Counter
from pathlib import Path

import pyModeS
import pytest

from tests.support import ROOT, program, read_csv
from xpdr.wire.asterix import CAT048, blocks

EVERY_FILE = "--out a.beast --out a.avr --out a.ast --out a.pcap"


def plots(name):
    return [
        plot for block in blocks(Path(name).read_bytes()) if block[0] == 48 for plot in CAT048.records(block)
    ]


def test_the_same_scenario_gives_the_same_bytes_twice_and_on_a_service(simulate, service_url):
    def written(options):
        simulate(f"scenario-v1.toml {EVERY_FILE} --force {options}")
        return {path.suffix: path.read_bytes() for path in Path().glob("a.*")}

    first = written("")
    assert len(first[".beast"]) > 20_000
    assert first == written("") == written(f"--url {service_url} --airspace same-bytes")
    assert all(other != first[suffix] for suffix, other in written("--seed 2").items())


def test_tshark_and_libasterix_read_every_block(simulate):
    from asterix import base, generated

    twin = '[[aircraft]]\nid = "twin"\nsettings = { address = "4840D6" }\nroute = [[52.5, 3, 9000, 200]]\n'
    Path("more.toml").write_text(Path("scenario-v1.toml").read_text() + twin)
    simulate("more.toml --out a.ast --out a.pcap")
    editions, items = {48: generated.Cat_048_1_31, 34: generated.Cat_034_1_29}, Counter()
    raw = base.RawDatablock.parse(base.Bits.from_bytes(Path("a.ast").read_bytes()))
    addresses = []
    for block in raw:
        (record,) = editions[block.get_category()].cv_uap.parse(block.get_raw_records())
        items.update(f"{block.get_category()}/{item}" for item in record.items_regular)
        addresses += [record.get_item("220").as_uint()] if block.get_category() == 48 else []
    sent = " ".join(sorted(item[3:] for item in items if item[:2] == "48"))
    assert sent == "010 020 030 040 070 090 140 161 170 200 220 230 240 250 260"

    fields = (
        "frame.time_epoch",
        "asterix.048_220_VALUE",
        "asterix.048_140_VALUE",
        "_ws.malformed",
        "_ws.expert",
    )
    command = [program("tshark"), "-r", "a.pcap", "-T", "fields", *(f"-e{field}" for field in fields)]
    rows = [line.split("\t") for line in subprocess.check_output(command, text=True).splitlines()]
    assert len(rows) == len(raw) and not any(row[3] or row[4] for row in rows)
    assert [int(row[1], 16) for row in rows if row[1]] == addresses
    times = [(float(row[0]) % 86_400, float(row[2])) for row in rows if row[1]]
    assert times[0][1] > 86_380 and times[-1][1] < 20
    assert all(captured == pytest.approx(stated, abs=1e-3) for captured, stated in times)


def test_the_truth_set_has_a_row_for_each_frame_and_a_decoder_agrees(simulate):
    simulate("scenario-v1.toml --out a.avr --out a.csv --out a.jsonl")
    rows = [json.loads(line) for line in Path("a.jsonl").read_text().splitlines()]
    assert [f"*{row['frame']};" for row in rows] == Path("a.avr").read_text().split()
    assert [row["frame"] for row in read_csv(Path("a.csv"))] == [row["frame"] for row in rows]
    assert [row["time"] for row in rows] == sorted(row["time"] for row in rows)
    compared = Counter()
    steps = {"latitude": 5e-5, "longitude": 8e-5, "altitude": 13, "squawk": 0, "roll": 0.1, "mach": 0.0021}
    for row in rows:
        decoded = pyModeS.decode(row["frame"], reference=(row["latitude"], row["longitude"]))
        assert (decoded["icao"], decoded["df"]) == (row["address"], row["df"])
        for name, step in steps.items():
            if name in row and decoded.get(name) is not None:
                assert decoded[name] == (pytest.approx(row[name], abs=step) if step else row[name]), row
                compared[name] += 1
    assert all(compared[name] > 20 for name in steps), compared


def test_an_aircraft_enters_at_its_first_row_and_leaves_after_a_minute_with_none(simulate):
    notes = simulate("--traffic day.csv --radar 52,4 --out a.csv --out a.ast")
    assert "standard atmosphere" in notes
    rows = read_csv(Path("a.csv"))
    seconds = {
        address: {int(float(row["time"])) for row in rows if row["address"] == address}
        for address in ("400001", "400002")
    }
    assert seconds["400001"] == {*range(80), *range(120, 190)}
    assert seconds["400002"] == set(range(15, 95))
    assert plots("a.ast")[0]["time"] == pytest.approx(9 * 3600, abs=4)
    # 450 kt at 35,000 ft on a standard day is Mach 0.781 and 264 kt.
    row = next(row for row in rows if (row["address"], row["bds"]) == ("400001", "60"))
    assert (float(row["mach"]), float(row["indicated_airspeed"])) == pytest.approx((0.781, 264.6), rel=0.003)
    descent = [row for row in rows if row["address"] == "400002" and float(row["time"]) < 35]
    assert [float(row["altitude"]) for row in descent] == pytest.approx(
        [12_000 - 20 * (float(row["time"]) - 15) for row in descent], abs=0.01
    )


def test_with_no_derive_the_registers_hold_only_what_the_file_does(simulate):
    assert "atmosphere" not in simulate(
        "--traffic day.csv --radar 52,4 --duration 10 --no-derive --out a.csv"
    )
    assert {(row["mach"], row["roll"]) for row in read_csv(Path("a.csv"))} == {("", "")}


def test_with_no_arguments_but_a_file_it_runs_the_built_in_sky(simulate):
    simulate("--duration 8 --out a.ast")
    assert len({plot["address"] for plot in plots("a.ast")}) in (11, 12)


def test_each_radar_of_the_command_line_has_its_own_code(simulate):
    simulate("--traffic 5 --radar 52,4 --radar -1e-3,4.1 --radar 52.1,4 --duration 8 --out a.ast")
    assert Counter(plot["sic"] for plot in plots("a.ast")) == {1: 10, 3: 10}


def test_the_example_of_a_source_failure(simulate):
    simulate(f"{ROOT}/examples/scenarios/source-failure.toml --out a.ast")
    found = plots("a.ast")
    assert {
        each >> 25 & 0xFFF for plot in found[:22] for each in plot["registers"] if each & 0xFF == 0x40
    } == {2132}
    assert "altitude" in found[22] and "altitude" not in found[23] and "registers" not in found[-1]


def test_the_example_of_an_advisory(simulate):
    simulate(f"{ROOT}/examples/scenarios/advisory.toml --out a.ast")
    advised = [plot for plot in plots("a.ast") if "advisory" in plot]
    assert {(plot["address"], plot["advisory"] >> 2 & 0xFFFFFF) for plot in advised} == {
        (0x3C6444, 0x4840D6),
        (0x4840D6, 0x3C6444),
    }
    assert sorted(plot["altitude"] for plot in advised[-2:]) == [23_400, 24_600]


def test_an_event_at_time_0_acts_on_a_flight_from_a_file(simulate):
    Path("early.toml").write_text(
        'version = 1\n[[aircraft]]\nid = "a"\nflight = "dlh2.csv"\n'
        '[[events]]\nat = 0\naircraft = "a"\nop = "stop"\nlabel = "325"'
    )
    simulate("early.toml --radar 52,4 --duration 12 --out a.csv")
    last = [row for row in read_csv(Path("a.csv")) if row["bds"] == "50"][-1]
    assert (last["address"], last["roll"], last["ground_speed"]) == ("3C6444", "", "360")


def test_rows_of_the_all_call_address_are_left_out(simulate):
    Path("noisy.csv").write_text(Path("day.csv").read_text().replace("400002", "ffffff"))
    simulate("--traffic noisy.csv --duration 20 --out a.csv")
    assert {row["address"] for row in read_csv(Path("a.csv"))} == {"400001"}
