"""Our own healthy aircraft: no fault among many, and their registers named as the truth set has them."""

from random import Random

from benchmarks.bench_inspect import score, truth_set
from tests.judges.inspection.tampering import report
from tests.support import real, xpdr
from xpdr.formats.frame_logs.heard import Frame
from xpdr.formats.frame_logs.opening import FrameLog


def test_a_healthy_sky_has_no_fault_even_with_frames_lost_and_damaged(tmp_path):
    xpdr(
        "simulate",
        "--traffic",
        200,
        "--radar",
        "52,4",
        "--duration",
        18,
        "--out",
        tmp_path / "sky.beast",
        check=True,
    )
    random, heard = Random(1), []
    for time, data, *_ in FrameLog(str(tmp_path / "sky.beast")).read():
        flip = (random.random() < 0.01) << random.randrange(8 * len(data))
        if random.random() >= 0.1:
            heard.append(Frame(time, (int.from_bytes(data) ^ flip).to_bytes(len(data))))
    result = report(heard)
    assert result.passed and len(result.aircraft) == 200
    assert min(len(aircraft.judged) for aircraft in result.aircraft) > 15


def test_it_names_every_register_of_the_built_in_flight(tmp_path):
    assert set(score(truth_set(tmp_path / "truth.csv", "fly", "--aircraft", "3"))["xpdr"]) == {"right"}


def test_it_names_more_registers_of_a_parabolic_flight_than_the_decoders_and_none_wrongly(tmp_path):
    scores = score(truth_set(tmp_path / "truth.csv", "fly", real("flight-traffic.csv")))
    ours = scores.pop("xpdr")
    assert not ours["wrong"] and all(ours["right"] > theirs["right"] for theirs in scores.values())
