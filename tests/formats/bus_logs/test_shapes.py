"""Logs in the shapes that analysers write, and as people then save them."""

import re

import pytest

from tests.bridge.rig import A, B
from xpdr.errors import InputError

TESTER = (
    '"Time ({})";"Period, ms (Current)";"Label ({}) 1-8";"SDI 10 9";"Data 29-11 (10 9)";"SSM 31 30";'
    '"Par (Odd*) 32";"Calc"\r\n'
    '"{}";"n/a";"{}";"0 0";"0010001000101110000";"1 1";"OK 0";""\r\n'
    '"{}";"50";"{}";"-";"010000000000000000000";"1 1";"OK 1";"90.000000"\r\n'
)

# Each holds word A, and word B a quarter of a second later.
TIMED = {
    "titled word": "time,word\n0.5,6445C083\n0.75,E80000D0\n",
    "untitled word": "0.5,6445C083\n0.75,E80000D0\n",
    "spaces": "  0.5   0x6445c083\n  0.75  0xe80000d0",
    "spaces and decimal commas": "0,5 6445C083\n0,75 E80000D0\n",
    "semicolons and decimal commas": "\ufeffZeit;Word\r\n1,250;6445C083\r\n;\r\n1,500;E80000D0\r\n",
    "tabs under notes": "Bench 2, port 1\nSaved 2024-05-01\n\nTIME\tWORD\n1\t6445C083\n1.25\tE80000D0\n",
    "foreign titles": "Temps|Mot\n0.5|6445C083\n0.75|E80000D0\n",
    "a row of units": "Time,Data\n(ms),(hex)\n500,6445C083\n750,E80000D0\n",
    "units in titles": "timestamp_us,raw_word\n500000,6445C083\n750000,E80000D0\n",
    "commented titles": "# time_ms word\n500 6445C083\n# a remark\n750 E80000D0\n",
    "columns in another order": "Word,Comment,Time (s)\n6445C083,x,5E-1\nE80000D0,,7.5E-1\n",
    "numbered rows": "1,0.5,6445C083\n2,0.75,E80000D0\n",
    "decimal words": "0.5,1682292867\n0.75,3892314320\n",
    "ISO times": "2024-05-01T23:59:59.9Z,6445C083\n2024-05-02T00:00:00.15Z,E80000D0\n",
    "midnight": "23:59:59.900 6445C083\n00:00:00.150 E80000D0\n",
    "out of order": "0.75,E80000D0\n0.5,6445C083\n",
    "a label beside a reversed word": "time,label,word\n0.5,203,6445C0C1\n0.75,320,E800000B\n",
    "untitled label and word": "0.5,203,6445C083\n0.75,320,E80000D0\n",
    "titled fields": "Time,Label,SDI,Data,SSM\n0.5,203,0,11170,3\n0.75,320,0,20000,3\n",
    "untitled fields with parity": "0.5,203,00,0x11170,11,0\n0.75,320,00,0x20000,11,1\n",
    "whole numbers as 3.0": "time,label,data,ssm,p\n0.5,203.0,11170,3.0,0.0\n0.75,320.0,20000,3.0,1.0\n",
    "decimal data": "time,label,sdi,data,ssm\n0.5,203,0,70000,3\n0.75,320,0,131072,3\n",
    "Arinc429Tester": TESTER.format(
        "Abs", "OCT", "2024.05.01 12:00:01.250", 203, "2024.05.01 12:00:01.500", 320
    ),
    "Arinc429Tester, hex": TESTER.format("Start", "HEX", "-00:00:00.125", 83, "00:00:00.125", "D0"),
    "Arinc429Tester, decimal": TESTER.format("Start", "DEC", "00:00:01.250", 131, "00:00:01.500", 208),
    "Arinc429Tester, binary": TESTER.format(
        "Start", "BIN", "00:00:01.250", 10000011, "00:00:01.500", 11010000
    ),
    "idmp429": "343:16:47:12.347     7   1 203 0 0x11170 3\n343:16:47:12.597     7   1 320 0 0x20000 3\n",
    "idmp429 with dates and its banner": (
        "\nIDMP429 01.00\nFreeware Copyright (C) 2010 Irig106.org\n\n"
        "2024/05/01 12:00:01.250     7   1 203 0 0x11170 3\n"
        "2024/05/01 12:00:01.500     7   1 320 0 0x20000 3\n"
    ),
    "Arinc429Tester without its titles": TESTER.format(
        "", "", "00:00:01.250", 203, "00:00:01.500", 320
    ).partition("\n")[2],
    "the word first": "6445C083,0.5\nE80000D0,0.75\n",
    "times in brackets": "[0.5] 6445C083\n[0.75] E80000D0\n",
    "Saleae": "Time [s],Value\n-0.125000000000000,0x8303A226\n0.125000000000000,0xD0000017\n",
    "Rohde & Schwarz": (
        "Start time,Stop time,Label name,Label,SDI,SSM,Data,State\n"
        "-1.25E-01,-1.2468E-01,Altitude,203,00,11,11170h,OK\n1.25E-01,1.2532E-01,,320,00,11,20000h,OK\n"
    ),
    "a misspelt title": "Time (ms),Lable,Data,SSM\n500,203,11170,3\n750,320,20000,3\n",
    "gaps": "time,ch,word,parity,error\n0.5,NaN,6445C083,n/a,null\n#N/A,,NA,,\n0.75,NaN,E80000D0,,-\n",
    "bytes after a time": "10 64 45 C0 83\n10.25 0xE8 0x00 0x00 0xD0\n",
    "a JSON array": '[\n{"t": 0.5, "word": "6445C083"},\n{"word": "E80000D0", "t": 0.75}\n]',
    "indented JSON": '[{\n"t": 0.5,\n"word": 1682292867\n}, {\n"t": 0.75,\n"word": 3892314320\n}]',
    "a unit apart from its title": "Time (ms) Word\n500 6445C083\n750 E80000D0\n",
    "a title that names a column": "Raw data export\ntime word\n0.5 6445C083\n0.75 E80000D0\n",
    "Micsig": (
        "Ch,Time,Label,SDI,Data,SSM,Error,Trigger\nS1,900ms,203,00,11170,11,,Yes\nS1,250ms,320,XX,680000,XX,,\n"
    ),
}
UNTIMED = {
    "Simtec's console": "0x6445C083\n0xE80000D0\n",
    "one title": "word\n6445c083\ne80000d0\n",
    "binary": f"{A:032b}\n{B:032b}\n",
    "fields": "203 0 11170 3\n320 0 20000 3\n",
    "titled fields": "LABEL;SDI;DATA;SSM;PARITY\n0o203;0;0X11170;3;0\n0o320;0;0X20000;3;1\n",
    "Arinc429Tester": TESTER.format("Abs", "OCT", "n/a", 203, "n/a", 320),
    "sigrok": "".join(
        f"ARINC429-1: {annotation}\n"
        for label, data in (("0o203", "0x7444"), ("0o320", "0x2"))
        for annotation in ("BIT 1", f"LABEL: {label}", "SDI: 0", f"DATA: {data}", "SSM: 3", "PARITY OK")
    ),
    "sigrok, a word on each line": (
        "LABEL: 0o203, SDI: 0, DATA: 0x7444, SSM: 3\nLABEL: 0o320 SDI: 0 DATA: 0x2 SSM: 3"
    ),
}


@pytest.mark.parametrize("shape", TIMED)
def test_a_shape_with_times_is_recognised(shape, log):
    words, said = log(TIMED[shape])
    assert words == [(0, A), (0.25, B)]
    assert "line" not in said and "try" not in said


@pytest.mark.parametrize("shape", UNTIMED)
def test_a_shape_without_times_runs_at_the_pace_of_a_full_bus(shape, log):
    words, said = log(UNTIMED[shape])
    assert words == [(0, A), (0.00036, B)]
    assert "no times" in said and "line" not in said
    assert log(UNTIMED[shape], interval=2)[0] == [(0, A), (2, B)]


def test_utf_16_reads_the_same(log):
    assert log(TIMED["titled fields"], "utf-16")[0] == [(0, A), (0.25, B)]


def test_sigrok_mirrors_the_ssm_but_not_the_sdi(log):
    # SDI 01, and SSM 01 read with its first bit as the highest.
    assert log("LABEL: 0o320\nSDI: 1\nDATA: 0x2\nSSM: 2\n")[0] == [(0, 0xA80001D0)]


def test_the_user_can_name_columns_and_radixes(log):
    text = "a;b;c;d;e\n3;x;131;500;210560\n3;y;208;750;400000\n"
    assert log(text, columns="ssm,-,label:dec,time:ms,data:oct")[0] == [(0, A), (0.25, B)]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("0.6,6445C0", "too short for a word"),
        ("0.6,16445C083", "not a word of 32 bits"),
        ("0.6,-445C083", "not a word"),
        ("0.6", "has 1 of the 2 columns"),
        ("#VALUE!,6445C083", "'#VALUE!' is not a time"),
        ("9" * 60_000 + "-03,6445C083", "is not a time"),
        ("soon,6445C083", "'soon' is not a time"),
        ("0.6,\x1b[2J", "'\\x1b[2J' is not a word"),
        ("9999,6445C083", "its time is 9,998 s after the others"),
        ("-9999,6445C083", "its time is 10,000 s before the others"),
        ("x" * 100_000, "longer than"),
    ],
    ids=lambda text: ascii(text[:20]),
)
def test_a_bad_line_is_named_and_the_rest_goes_on(line, cause, log):
    words, said = log(f"time,word\n\n0.5,6445C083\n{line}\n0.75,E80000D0\n")
    assert words == [(0, A), (0.25, B)]
    assert "bus.csv: line 4: " in said and cause in said


def test_words_without_their_leading_zeros_are_taken_where_that_is_the_rule(log):
    assert [word for _, word in log("0x6445c083\n0x404c89c\n0x98\n")[0]] == [A, 0x0404C89C, 0x98]


def test_parity_and_error_columns_keep_bad_words_out(log):
    titles = "label,sdi,data,ssm,parity,error\n"
    words, said = log(
        titles + "203,0,11170,3,1,\n203,0,11170,3,FAIL,\n203,0,11170,3,0,Frm\n320,0,20000,3,OK,none\n"
    )
    assert [word for _, word in words] == [B]
    assert "line 4: the analyser marks the word: 'Frm'" in said


@pytest.mark.parametrize(
    "good", ["NoError", "NO_ERROR", "noerr", "0", "0x00", "False", "OK", "Error-free", "NaN"]
)
@pytest.mark.parametrize("bad", ["ParityError", "2", "0x04", "TRUE", "not ok"])
def test_an_error_column_in_any_spelling(good, bad, log):
    assert log(f"word,error\n6445C083,{good}\nE80000D0,{bad}\n")[0] == [(0, A)]


def test_a_json_number_is_decimal_whatever_it_looks_like(log):
    assert log('{"word": 67422364}\n')[0] == [(0, 0x0404C89C)]


def test_a_cut_off_last_line_is_left_out(log):
    words, said = log("time,word\n0,1682292867\n1,1682292867\n2,168229")
    assert words == [(0, A), (1, A)] and "line 4: the row is cut off" in said


def test_the_note_says_what_was_converted_and_what_was_not_used(log):
    said = log("Nr,Time (ms),Label,Word,Zoë\n1,500,203,6445C0C1,x\n2,750,320,E800000B,y\n")[1]
    assert said.endswith(
        "--columns -,time:ms,label:oct,word:hex,-; time in ms; labels reversed; columns not used: 'Nr', 'Zoë'"
    )


@pytest.mark.parametrize(
    "text",
    [
        "Nr,SSM,Data,Time,Marke\n1,3,11170,0.5,203\n2,3,20000,0.75,320\n",
        "Time,Label,SDI,Value,SSM\n0.5,203,0,0x11170,3\n0.75,320,0,0x20000,3\n",
        "INFO rx 0.5 got 6445C083 ok\nINFO rx 0.75 got E80000D0 ok\n",
    ],
)
def test_an_unsure_shape_is_refused_with_columns_that_work(text, log):
    with pytest.raises(InputError, match="which may be --columns") as refusal:
        log(text)
    assert log(text, columns=str(refusal.value).split()[-1])[0] == [(0, A), (0.25, B)]


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("", {}, "holds no ARINC 429 words"),
        ("time,word\n", {}, "holds no ARINC 429 words, only titles"),
        ("time,label,word\n0.5,203\n", {}, "headings do not fit: line 2: '' is not a word"),
        ("time,altitude\n0,35000\n1,35010\n", {}, "name its columns"),
        ("time,channel,label,sdi,ssm,parity\n0.5,7,203,0,3,0\n", {}, "name its columns"),
        ("time,label,data\n0,203,11170\n", {}, "name its columns"),
        ("\0\1\2\3\0\0\0\xff" * 50, {}, "neither a log in text nor a Chapter 10 file"),
        ("PK\3\4" + "\0" * 26 + "xl/workbook.xml", {}, "a damaged or locked workbook"),
        ("word,error\n6445C083,Par\nE80000D0,Frm\n", {}, "every word .* marked bad; line 2: .*'Par'"),
        ("0.5,1,6445C083\n0.6,2,6445C083\n", {}, "several channels.*: 1, 2$"),
        ("0.5,1,6445C083\n0.6,2,6445C083\n", {"channel": "3"}, "no channel 3; it has 1, 2$"),
        ("ChanID BusNum Word\n7 1 6445C083\n7 2 6445C083\n", {}, "several channels.*: 7.1, 7.2$"),
        ("0.5,6445C083\n", {"channel": "3"}, "it is one bus"),
        ("0.5,6445C083\n", {"columns": "word,time"}, "do not fit: line 1: '0.5' is not a word"),
        ("0.5,6445C083\n", {"columns": "time,wrd"}, "'wrd' is not a kind of column"),
        ("0.5,6445C083\n", {"columns": "time,label"}, "name a word column"),
    ],
)
def test_a_log_that_cannot_be_used_names_the_cause(text, options, cause, log):
    with pytest.raises(InputError, match=cause):
        log(text, **options)


@pytest.mark.parametrize(
    ("title", "good", "bad"),
    [
        ("Error", "N", "Y"),
        ("Error", "", "PE"),
        ("Error", "", "Short word"),
        ("ErrorCode", "0", "4"),
        ("Status", "OK", "Parity Error"),
        ("Flags", "", "GAP_ERR"),
    ],
)
def test_a_word_that_the_analyser_marks_is_kept_out_in_any_spelling(title, good, bad, log):
    assert log(f"time,word,{title}\n0,{A:08X},{good}\n1,{B:08X},{bad}\n")[0] == [(0, A)]


def test_a_status_that_is_the_ssm_keeps_no_word_out(log):
    assert log(f"time,word,Status\n0,{A:08X},Normal\n1,{B:08X},Failure Warning\n")[0] == [(0, A), (1, B)]


def test_words_in_octal(log):
    assert log(f"time,word\n0,{A:011o}\n1,{B:011o}\n")[0] == [(0, A), (1, B)]


def test_a_value_in_feet_is_not_taken_for_the_data_bits(log):
    with pytest.raises(InputError, match="name its columns"):
        log("time,label,sdi,value,ssm\n0,203,0,35000,3\n1,203,0,35010,3\n")


@pytest.mark.parametrize("titles", ["", "time,ch1,ch2\n"])
def test_a_second_column_of_words_is_not_taken_for_a_channel(titles, log):
    text = titles + "".join(f"{time},{B:08X},{A:08X}\n" for time in (0, 0.5))
    with pytest.raises(InputError, match="several of its columns could hold words") as refusal:
        log(text)
    choices = re.findall(r"--columns (\S+)", str(refusal.value))
    assert {log(text, columns=columns)[0][-1] for columns in choices} == {(0.5, A), (0.5, B)}


def test_data_that_never_has_a_letter_is_not_taken_for_hex(log):
    text = "time,label,data,ssm\n" + "".join(f"{n},203,{70000 + n},3\n" for n in range(20))
    with pytest.raises(InputError, match="could be hex or decimal") as refusal:
        log(text)
    assert log(text, columns=str(refusal.value).split()[-1])[0][0] == (0, A)
