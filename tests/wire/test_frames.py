import pyModeS
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import read_csv, real, seeded, vectors
from xpdr.wire import anatomy, downlink, uplink
from xpdr.wire.codes import decode_altitude, encode_altitude, encode_squawk
from xpdr.wire.decoder import register_values


def rows(kind):
    return [
        pytest.param(
            bytes.fromhex(row["frame"]),
            int(row["address"], 16),
            dict(pair.split("=") for pair in row["fields"].split()),
            id=row["frame"],
        )
        for row in vectors("frames.csv")
        if row["kind"] == kind
    ]


@pytest.mark.parametrize(("frame", "address", "fields"), rows("uplink"))
def test_known_uplinks(frame, address, fields):
    codes = {name: int(text, 16 if name == "ma" else 10) for name, text in fields.items()}
    known = uplink.Uplink(address=address, **codes)
    assert uplink.encode(known) == frame
    assert uplink.decode(frame) == known
    assert int("".join(part.code for part in anatomy.uplink_parts(frame)), 2) == int.from_bytes(frame)


@pytest.mark.parametrize(("frame", "address", "fields"), rows("downlink"))
def test_known_replies(frame, address, fields):
    codes = {name: int(fields[name]) for name in ("df", "fs", "dr", "um", "ca", "cl", "ic") if name in fields}
    feet = None if fields.get("altitude", "none") == "none" else int(fields["altitude"])
    known = downlink.Reply(
        address=address,
        ac=0 if feet is None else encode_altitude(feet),
        id=encode_squawk(fields.get("squawk", "0000")),
        mb=int(fields.get("mb", "0"), 16),
        **codes,
    )
    bds = int(fields.get("bds", "0"), 16)
    data_parity = bds if "ovc" in fields else 0
    assert downlink.encode(known, data_parity) == frame
    decoded = downlink.decode(frame, data_parity)
    assert (decoded, decoded.altitude, decoded.squawk) == (known, feet, fields.get("squawk"))
    stated = fields.keys() - {*codes, "altitude", "squawk", "mb", "bds", "ovc"}
    values = register_values(bds, decoded.mb)
    assert {name: str(values[name]) for name in stated} == {name: fields[name] for name in stated}
    assert int("".join(part.code for part in anatomy.reply_parts(frame)), 2) == int.from_bytes(frame)


def test_real_replies_decode_and_encode_again():
    rows = read_csv(real("replies.csv"))
    assert len(rows) == 594
    for row in rows:
        frame = bytes.fromhex(row["frame"])
        reply = downlink.decode(frame)
        assert (f"{reply.address:06X}", f"{reply.mb:014X}") == (row["address"], row["mb"])
        assert [reply.df, reply.fs, reply.dr, reply.um] == [int(row[key]) for key in ("df", "fs", "dr", "um")]
        assert reply.altitude == (int(row["altitude"]) if row["altitude"] else None)
        assert reply.squawk == (row["squawk"] or None)
        assert downlink.encode(reply) == frame
        if row["bds"] not in ("10", "17"):
            for name, value in register_values(int(row["bds"], 16), reply.mb).items():
                assert name == "bds" or ("" if value is None else str(value)) == row[name]


@pytest.mark.parametrize(
    ("step", "heights"), [(25, range(-1000, 50176, 25)), (100, range(-1200, 126701, 100))]
)
def test_every_altitude_reads_the_same_in_pymodes(step, heights):
    for feet in heights:
        code = encode_altitude(feet, step)
        assert bool(code & 0x10) == (step == 25)
        assert pyModeS.decode(downlink.encode(downlink.Reply(4, 1, ac=code)).hex())["altitude"] == feet
        assert decode_altitude(code) == feet


@pytest.mark.parametrize(
    ("feet", "step", "reported"),
    [
        (12, 25, 0),
        (13, 25, 25),
        (-13, 25, -25),
        (50187, 25, 50175),
        (50188, 25, 50200),
        (-5000, 25, -1000),
        (50, 100, 100),
        (-50, 100, 0),
        (-5000, 100, -1200),
        (131071, 25, 126700),
    ],
)
def test_altitude_is_rounded_and_limited(feet, step, reported):
    assert decode_altitude(encode_altitude(feet, step)) == reported


def test_every_squawk_reads_the_same_in_pymodes():
    for squawk in (f"{code:04o}" for code in range(4096)):
        frame = downlink.encode(downlink.Reply(5, 1, id=encode_squawk(squawk)))
        assert pyModeS.decode(frame.hex())["squawk"] == downlink.decode(frame).squawk == squawk


@seeded(200)
@given(st.integers(0, 0xFFFFFF), st.integers(0, 255))
def test_any_address_comes_back_out_of_an_uplink(address, bds):
    decoded = uplink.decode(uplink.encode(uplink.extraction(address, bds)))
    assert (decoded.address, decoded.register) == (address, bds)
