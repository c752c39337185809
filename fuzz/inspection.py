"""The targets and seeds of `xpdr inspect`: its readers, and its rules and reports behind them."""

import json
from collections.abc import Iterable
from io import BytesIO

from fuzz.packets import capture, final, fragments, gps, ipv4, oradis, pcapng, udp
from xpdr.errors import InputError, printable
from xpdr.formats.frame_logs.clocks.timeline import Timeline
from xpdr.formats.frame_logs.heard import Frame, Reception, Remarks
from xpdr.formats.frame_logs.opening import read_frame_log
from xpdr.formats.inputs import open_input
from xpdr.judges.inspection import renderers, summary
from xpdr.judges.inspection.inspector import Inspector
from xpdr.judges.inspection.report import InspectionReport
from xpdr.judges.inspection.reporting import build_report
from xpdr.judges.inspection.sharing import InspectionEvidence
from xpdr.wire import feeds, frames, pcap
from xpdr.wire.asterix import CAT034, CAT048

_ADDRESS = 0x400F99
# The first 11 bytes of replies with 40, 50, 60 and 20, and of squitters with 05 twice, 09, 62 and 08.
_BODIES = [
    bytes.fromhex(text)
    for text in (
        *(
            "a00015b9c2680030a40000",
            "a800122cffdf5b357ffcdd",
            "a800122cf7ba132ffffffe",
            "a00015b9200815f304b820",
        ),
        *("8d400f9958af939013d11f", "8d400f9958af970999d245", "8d400f99990c6c33b80827"),
        *("8d400f99ea428858013c08", "8d400f99230815f304b820"),
    )
]


def inspected(receptions: Iterable[Reception], inspector: Inspector | None = None) -> InspectionReport:
    """The report on frames or plots that are in no file."""
    inspector, timeline, remarks = inspector or Inspector(), Timeline(), Remarks()
    inspector.take_all(timeline.read([(0, timeline.follow("frames", remarks, receptions))]))
    evidence = InspectionEvidence(inspector.observations, inspector.counts, {0: remarks}, timeline.doubts)
    return build_report(evidence, ["frames"])


def _report(heard: Iterable[Reception]) -> None:
    report = inspected(heard)
    json.loads(renderers.as_json(report))
    assert "<script" not in renderers.as_html(report) + renderers.as_junit(report, seconds=0)
    summary.as_summary(report)


def recording(data: bytes) -> None:
    remarks = Remarks()
    with open_input(BytesIO(data)) as file:
        _report(read_frame_log(file, remarks))
    if remarks.damage:
        raise InputError(printable(remarks.damage[0]))


def _sealed(body: bytes) -> bytes:
    df = body[0] >> 3
    if df in (11, 17):
        return frames.seal((body[:1] + _ADDRESS.to_bytes(3) + body[4:])[: frames.length_of(df) - 3], 0)
    return frames.seal(body[: frames.length_of(df) - 3], _ADDRESS)


def sealed_frames(data: bytes) -> None:
    """Pieces of 11 bytes get a right parity and come round for two minutes, so that they reach the rules."""
    bodies = [data[at : at + 11].ljust(11, b"\0") for at in range(0, min(len(data), 220), 11)]
    _report(Frame(5 * turn + at / 20, _sealed(body)) for turn in range(25) for at, body in enumerate(bodies))


def unsealed_frames() -> list[bytes]:
    return [b"".join(_BODIES)]


def receivers() -> list[bytes]:
    sent = list(enumerate([*map(_sealed, _BODIES), _sealed(b"\x5d\0\0\0")], 1))
    texts = (
        "".join(f"*{frame.hex()};\n" for _, frame in sent),
        "".join(f"@{time * 0x1A0000:012X}{frame.hex()};\n" for time, frame in sent),
        "timestamp,frame\n" + "".join(f"1717668832.{time},{frame.hex():0<28}\n" for time, frame in sent),
        "".join(f'{{"time": {time}, "frame": "{frame.hex()}"}}\n' for time, frame in sent),
        "time;sensor;frame\n" + "".join(f"{time};{time % 2};{frame.hex():A<28}\n" for time, frame in sent),
        "df,frame\n" + "".join(f"{frame[0] >> 3},{frame.hex()}\n" for _, frame in sent),
    )
    return [b"".join(feeds.beast(frame, time * 0x1A0000) for time, frame in sent), *map(str.encode, texts)]


def captures() -> list[bytes]:
    radar = {"sac": 1, "sic": 2}
    plot = radar | {
        "typ": 5,
        "address": _ADDRESS,
        "altitude": 34_000,
        "squawk": 0o2312,
        "fs": 0,
        "warnings": [16],
    }
    registers = [
        int.from_bytes(body[4:]) << 8 | bds for body, bds in zip(_BODIES, (0x40, 0x50, 0x60), strict=False)
    ]
    blocks = [
        CAT034.block(radar | {"message": 1, "time": 0, "period": 4}),
        *(CAT048.block(plot | {"time": 4 * scan, "registers": registers}) for scan in range(4)),
    ]
    packets = [pcap.packet(0, 8600, block) for block in blocks]
    plain, tagged = b"".join(blocks), bytes(14) + b"\x81\x00\x00\x05\x08\x00"
    return [
        plain,
        *(b"".join(map(wrap, blocks)) for wrap in (final, oradis)),
        gps(blocks),
        pcap.HEADER + b"".join(packets),
        pcapng((0, packet[16:]) for packet in packets),
        *(capture(fragments(udp(plain), 1, 64, version)) for version in (4, 6)),
        capture([tagged + ipv4(udp(oradis(plain))), tagged + ipv4(bytes(20), protocol=6)], link=113),
    ]
