"""The rows of the control panel and of ADS-B. Words are built here, bit by bit."""

import csv
import json

import pytest

from tests.bridge.rig import A, end, played
from tests.judges.audit.rig import audit, every, fields, losses, on
from tests.second_opinion.panel_words import flight_id_words, panel_word

CHANNELS = {"1": "primary", "2": "control", "3": "flight-id", "4": "primary-gnss"}
MAP = [f"--map={channel}={bus}" for channel, bus in CHANNELS.items()]
NO_COMPUTED_DATA = 1


def bnr(label, value, full_scale, ssm=3):
    word = ssm << 29 | (round(value / full_scale * (1 << 18)) & 0x7FFFF) << 10 | label
    return word if word.bit_count() % 2 else word | 1 << 31


def flight_id(text, start, end):
    return [
        row
        for n, word in enumerate(flight_id_words(text))
        for row in every(1, word, start + n / 8, end + n / 8)
    ]


# 45 N 22.5 W, 400 kt to the north and 100 to the west; within 0.0625 NM, and accurate to 0.03125 NM.
POSITION = [bnr(0o110, 45, 180), bnr(0o111, -22.5, 180)]
VELOCITY = [bnr(0o166, 400, 4096), bnr(0o174, -100, 4096), bnr(0o165, 640, 32768)]
QUALITY = [bnr(0o130, 0.0625, 16), bnr(0o247, 0.03125, 16)]


def gnss(words, start=0, end=10):
    return on("4", *(every(1, word, start + n / 100, end + n / 100) for n, word in enumerate(words)))


@pytest.fixture
def audited(log):
    def run(rows, *options):
        rows = [*on("1", every(1, A, 0, 11)), *rows]
        chosen = [pair for pair in MAP if pair[6] in {channel for _, channel, _ in rows}]
        return audit(log(*rows), "--profile=airliner", *chosen, *options)

    return run


def test_squawk_and_flight_id_have_rows_and_outlast_a_silence(audited):
    # The log starts in the middle of a flight ID's four words.
    rows = [
        *on("2", every(0.2, panel_word("0421"), 0.1, 3.1)),
        *on("3", sorted(flight_id("KLM1023", 0, 3))[2:]),
    ]
    result = audited(rows, "--require=squawk,flight_id")
    assert result.exit_code == 0
    assert "squawk 100.0 % 031 7.900 s 0421" in " ".join(result.stdout.split())
    assert fields(audited(rows, "--json"))["flight_id"]["value"] == "KLM1023"


def test_a_flight_id_is_lost_after_10_silent_seconds(audited):
    field = fields(audited(on("3", flight_id("KLM1", 0, 0)), "--json"))["flight_id"]
    assert losses(field) == [("stale", 10, 11)]


def test_a_profile_with_no_panel_has_no_such_rows(log):
    assert not {"squawk", "flight_id"} & fields(audit(log((0, A)), "--json")).keys()


@pytest.mark.parametrize(
    ("rows", "name", "reason", "detail"),
    [
        ([], "squawk", "no_data", "no word with label 031 or 016 has come on control"),
        (on("2", [(0, panel_word("1200", ssm=NO_COMPUTED_DATA))]), "squawk", "no_computed_data", "label 031"),
        (on("3", flight_id("KLM1", 0, 0)[:3]), "flight_id", "no_data", "no word with label 236 has come"),
        (on("3", flight_id("KLM-1", 0, 1)), "flight_id", "bad_digit", "not a letter, a digit or a space"),
        (
            on("1", flight_id("KLM1", 0, 1)),
            "flight_id",
            "no_data",
            "233 came on primary, but belongs on flight-id",
        ),
    ],
)
def test_a_control_that_is_not_set_has_its_reason(rows, name, reason, detail, audited):
    field = fields(audited(rows, "--json"))[name]
    assert (field["value"], field["stayed_valid"], field["reason"]) == (None, False, reason)
    assert detail in field["detail"]


def test_altitude_switched_off_at_the_panel_is_a_loss(audited):
    words = [(0, panel_word("1200")), (4.5, panel_word("1200", altitude_off=True)), (6.5, panel_word("7700"))]
    altitude = fields(audited(on("2", words), "--json"))["altitude"]
    assert losses(altitude) == [("not_provided", 4.5, 6.5)]
    assert altitude["losses"][0]["detail"] == "altitude reporting is off"


def test_the_csv_has_a_row_for_each_new_squawk(audited):
    result = audited(on("2", [(0, panel_word("1200")), (2.5, panel_word("7700"))]), "--csv")
    rows = [(row["time"], row["squawk"]) for row in csv.DictReader(result.stdout.splitlines())]
    assert rows[2:5] == [("2.0", "1200"), ("2.5", "7700"), ("3.0", "7700")]


async def test_the_bridge_sets_the_squawk_and_the_flight_id_from_a_bus_log(log, make):
    unit = make(profile="airliner")
    path = log(*on("2", every(0.2, panel_word("7421"), 0, 1)), *on("3", flight_id("KLM1023", 0, 0)))
    await played(unit, end(path, channels={"2": "control", "3": "flight-id"}))
    reply = unit.interrogate(uf=5)
    assert (reply.df, reply.squawk) == (5, "7421")
    # The number 20, then six bits for each character: K is 11, L 12, M 13, 1 is 49 and a space 32.
    assert unit.interrogate(bds="20").mb == "202CC371C32CE0"


def test_adsb_fields_are_reported_with_their_values(audited):
    result = audited(gnss([*POSITION, *VELOCITY, *QUALITY]), "--adsb", "--json")
    found = {name: field["value"] for name, field in fields(result).items() if field["has_source"]}
    # NIC 8 is a limit below 0.1 NM, and NACp 8 an accuracy below 0.05 NM.
    assert found == {
        **{"altitude": 35000, "latitude": 45, "longitude": -22.5, "nic": 8, "nac_p": 8, "sil": 3},
        **{"north_velocity": 400, "east_velocity": -100, "vertical_rate": 640},
    }
    assert result.exit_code == 0
    assert fields(result)["gva"]["detail"] == "no word with label 136 has come on primary-gnss"
    assert json.loads(result.stdout)["registers"]["09"].startswith("99")


def test_a_lost_position_takes_its_quality_with_it(audited):
    rows = [*gnss(POSITION, 0, 3), *gnss(POSITION, 8, 10), *gnss(QUALITY)]
    found = fields(audited(rows, "--adsb", "--json"))
    assert losses(found["longitude"])[0] == ("stale", 5, 8)
    assert all(
        found[name]["valid_share"] == pytest.approx(8 / 11, abs=0.01) for name in ("latitude", "nic", "nac_p")
    )
    assert found["nic"]["losses"][0]["detail"] == "label 110 was silent for more than 2 s"


def test_a_failed_integrity_limit_takes_the_accuracy_with_it(audited):
    failed = on("4", every(1, bnr(0o130, 0.0625, 16, ssm=0), 4.5, 10.5))
    found = fields(audited([*gnss([*POSITION, QUALITY[1]]), *failed], "--adsb", "--json"))
    assert losses(found["nac_p"]) == [("failure_warning", 4.5, 11)]


def test_a_vertical_rate_is_still_sent_without_a_velocity(audited):
    found = fields(audited([*gnss(VELOCITY[:2], 0, 4), *gnss(VELOCITY[2:])], "--adsb", "--json"))
    assert (losses(found["north_velocity"])[0][:2], losses(found["vertical_rate"])) == (("stale", 6.6), [])


def test_adsb_chooses_the_airliner_and_fills_the_csv(log):
    path = log(*((time, word) for time, _, word in gnss(POSITION, 0, 2)))
    last = list(csv.DictReader(audit(path, "--adsb", "--bus=primary-gnss", "--csv").stdout.splitlines()))[-1]
    assert (float(last["adsb_latitude"]), last["adsb_nic"], len(last["mb_05"])) == (45, "", 14)


async def test_the_audit_and_the_bridge_agree_on_words_that_come_at_one_instant(log, make):
    """The unit pairs coarse and fine position words message by message, so both must group them alike."""
    latitude, longitude, fine_longitude = 0o110, 0o111, 0o121
    first = [bnr(longitude, 45, 180), bnr(fine_longitude, 0, 180)]
    later = [bnr(latitude, 45, 180), bnr(fine_longitude, 170, 180)]
    path = log(*((0, word) for word in first), *((1, word) for word in later))
    unit = make(profile="airliner", adsb=True)
    await played(unit, end(path, bus="primary-gnss"))
    registers = json.loads(audit(path, "--adsb", "--bus=primary-gnss", "--json").stdout)["registers"]
    assert registers == {bds: unit.register(bds).mb for bds in registers}
