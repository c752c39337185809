"""A flight that would fill no field is refused, and one that loses a column gets a warning."""

import pytest

import xpdr
from tests.flights import fly, opened
from tests.support import ROOT
from xpdr.errors import InputError, RefusedError
from xpdr_client import AsyncClient
from xpdr_client import flight as flights

POSITIONS = "time,lat,lon,Hoehe,Fahrt\n0,52,4,900,60\n9,52.01,4,900,60\n"
REMEDY = "not understood: 'Hoehe', 'Fahrt'; name a column with --column NAME=HEADING[:UNIT]"


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (POSITIONS, "", "only ADS-B sends latitude, longitude, and it is off"),
        (POSITIONS, "--profile airliner", "only ADS-B sends"),
        (POSITIONS, "--adsb --profile arinc", "profile arinc has no label for: latitude, longitude"),
        ("time,track_rate,Hoehe,Fahrt\n0,1,900,60\n", "--profile gama", "has no label for: track_rate"),
        ("time,lat,Hoehe,Fahrt\n0,52,900,60\n", "--adsb", "it has only latitude"),
        ("time,Hoehe,Fahrt\n0,900,60\n", "", "there is no column of values"),
        ("time,icao24,Hoehe,Fahrt\n0,F00A01,900,60\n", "", "no row has a value"),
        ('{"time": 0, "Hoehe": 900, "Fahrt": 60}\n', "", "no row has a value"),
    ],
)
def test_the_refusal_names_the_cause_the_columns_and_the_option(text, options, cause):
    done = fly("-", "-q", "--out", "-", *options.split(), stdin=text)
    assert (done.exit_code, done.stdout) == (2, "")
    assert cause in done.stderr
    assert REMEDY in done.stderr


@pytest.mark.parametrize("option", ["--adsb", "--derive", "--column=altitude=Hoehe:m"])
def test_each_remedy_flies(option):
    done = fly("-", "-q", "--out", "-", option, stdin=POSITIONS)
    assert (done.exit_code, done.stderr) == (0, "")


@pytest.mark.parametrize(("kind", "key"), [("traffic", "file"), ("aircraft", "flight")])
@pytest.mark.parametrize("settings", [{"profile": "arinc"}, {"profile": "own"}, {"adsb": False}])
def test_a_scenarios_file_is_refused_too(tmp_path, kind, key, settings):
    (tmp_path / "one.csv").write_text(POSITIONS)
    (tmp_path / "own.toml").write_text((ROOT / "service/xpdr/schemas/wiring/profiles/arinc.toml").read_text())
    entry = {key: str(tmp_path / "one.csv"), "derive": False, "settings": settings}
    with pytest.raises(RefusedError, match=r"one\.csv: the flight fills no field.*'Hoehe'"):
        xpdr.Airspace(
            {kind: [entry | {"id": "one"} if kind == "aircraft" else entry]}, profiles=[tmp_path / "own.toml"]
        )


async def test_on_a_service(service_url, make):
    async with AsyncClient(service_url) as client:
        with opened(POSITIONS) as file, pytest.raises(InputError, match="fills no field"):
            await flights.fly(client.transponder(make().id), file)


@pytest.mark.parametrize(
    ("text", "options", "warning"),
    [
        ("time,roll,track_rate\n0,1,1\n", "--profile gama", "profile gama has no label for: track_rate"),
        ("time,callsign,Hoehe,Fahrt\n0,ONE,900,60\n", "", REMEDY),
        ("time,altitude\n0,900\n", "--adsb", "the flight has no position"),
    ],
)
def test_a_loss_is_told_even_when_quiet(text, options, warning):
    done = fly("-", "-q", "--out", "-", *options.split(), stdin=text)
    assert (done.exit_code, warning in done.stderr) == (0, True)
