"""One bus log, saved in random combinations of the forms that people have, always reads the same."""

import gzip
import json
from datetime import UTC, datetime, timedelta, timezone

from hypothesis import given
from hypothesis import strategies as st

from tests.bridge.rig import A, B, C, read
from tests.support import seeded

# It runs through midnight at the end of a leap year, with a silence of 4 s. Times are in ms.
START = datetime(2024, 12, 31, 23, 59, 55, tzinfo=UTC)
LOG = [(250 * n + 4000 * (n > 24), (A, B, C)[n % 3]) for n in range(36)]


def unix(zeros):
    return lambda when: [f"{round(when.timestamp() * 1000)}{'0' * zeros}"]


def clock(*patterns):
    return lambda when: [when.strftime(pattern) for pattern in patterns]


def with_offset(when):
    """The offset changes on the way, as it does with summer time."""
    return [when.astimezone(timezone(timedelta(hours=1 + (when.year == 2025)))).isoformat()]


# Titles, and what writes their cells.
TIMES = [
    (["time"], lambda when: [f"{(when - START).total_seconds():.2f}"]),
    (["Time (ms)"], lambda when: [f"{(when - START) // timedelta(milliseconds=1)}"]),
    (["timestamp"], lambda when: [f"{when.timestamp():.2f}"]),
    *((["Timestamp"], unix(zeros)) for zeros in (0, 3, 6)),
    (["UTC"], with_offset),
    (["Time (hh:mm:ss)"], clock("%H:%M:%S.%f")),
    (["Date", "Time"], clock("%Y-%m-%d", "%H:%M:%S.%f")),
    (["Date", "Time"], clock("%d.%m.%Y", "%H:%M:%S.%f")),
    (["IRIG time"], clock("%j:%H:%M:%S.%f")),
    (["TimeTag"], clock("%jd:%Hh:%Mm:%S.%fs")),
]
WORDS = [
    (["word"], lambda word: [f"{word:08X}"]),
    (["Raw"], lambda word: [f"{word:#010x}"]),
    (["Word (dec)"], lambda word: [str(word)]),
    (["Data"], lambda word: [word.to_bytes(4).hex(" ")]),
    (["Label", "Word"], lambda word: [f"{word & 255:03o}", f"{word:032b}"]),
    (["Label", "Data", "SSM"], lambda word: [f"{word & 255:03o}", f"{word >> 10 & 0x7FFFF:#x}", "11"]),
]


@seeded(150)
@given(
    times=st.sampled_from(TIMES),
    words=st.sampled_from(WORDS),
    rows=st.sampled_from([LOG, LOG[::-1], sorted(LOG, key=lambda row: row[1])]) | st.permutations(LOG),
    no_error=st.sampled_from(["", "NaN", "n/a", "null", "None", "#N/A", "NoError", "0"]),
    separator=st.sampled_from([",", ";", "\t", "|", "JSON"]),
    case=st.sampled_from([str, str.upper, str.lower]),
    above=st.sampled_from(["", "Bus analyser export\n\n", "# port 1\n"]),
    ending=st.sampled_from(["\n", "\r\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    pack=st.sampled_from([bytes, gzip.compress]),
    is_cut_off=st.booleans(),
)
def test_every_form_gives_the_same_words(
    tmp_path_factory, times, words, rows, no_error, separator, case, above, ending, encoding, pack, is_cut_off
):
    titles = [case(title) for title in ("Error", *times[0], *words[0])]
    table = [[no_error, *times[1](START + timedelta(milliseconds=ms)), *words[1](word)] for ms, word in rows]
    if separator == "JSON":
        lines = [json.dumps(dict(zip(titles, cells, strict=True))) for cells in table]
    else:
        lines = [above + separator.join(titles), *map(separator.join, table)]
    text = "\n".join([*lines, lines[-1][:-1] if is_cut_off else ""]).replace("\n", ending)
    path = tmp_path_factory.getbasetemp() / "any-form.log"
    path.write_bytes(pack(text.encode(encoding)))

    found, said = read(path)
    assert [(round(1000 * time), word) for time, _, word in found] == LOG
    assert said.count(": line ") == is_cut_off and "warning" not in said
