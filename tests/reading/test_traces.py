"""One trace in many spellings, and the faults that must be named with their line."""

import gzip
import json
from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

import symbounds as sb
from symbounds._reading import logs, traces
from symbounds._reading.traces import read_trace

TIMES, SIZES = [0, 0.25, 0.25, 1.5, 7.125], [10, 2.5, 7, 300, 1]
START = datetime(2024, 3, 31, 0, 59, 58, tzinfo=UTC)
MOMENTS = [START + timedelta(seconds=time) for time in TIMES]


def lines(header, row, stamps=TIMES, order=range(5)):
    return "\n".join([*header, *(row.format(stamps[i], SIZES[i], i) for i in order)]) + "\n"


def dated(form):
    return [moment.strftime(form) for moment in MOMENTS]


ZONED = [m.astimezone(timezone(timedelta(hours=i - 2))).isoformat() for i, m in enumerate(MOMENTS)]
LOGS = {
    "csv": (lines(["id,time,size"], "{2},{0},{1}"), {}),
    "out of order": (lines(["time,size"], "{0},{1}", order=[3, 1, 2, 4, 0]), {}),
    "comments": (lines(['# a "log', "Title", "when,size", ""], "{0},{1}\n// more"), {}),
    "header in a comment": (lines(["# when size"], " {0}   {1}"), {}),
    "semicolons": (lines(["Zeit;Size"], "{0};{1}").replace(".", ","), {}),
    "no header": (lines([], "{0}\t{1}"), {"work": 2}),
    "gaps": (lines(["gap,size"], "{0},{1}", np.diff(TIMES, prepend=0)), {"gaps": True}),
    "epoch": (lines(["ts,size"], "{0},{1}", [int(1.7e12 + 1000 * time) for time in TIMES]), {"unit": "ms"}),
    "zones": (lines(["size,at,path"], '{1},{0},"a, b"', ZONED), {}),
    "nanoseconds": (lines(["at,size"], "{0},{1}", dated("%Y-%m-%dT%H:%M:%S.%f000Z")), {}),
    "spaces": (lines(["at size"], "{0} {1} GET /", dated("%Y-%m-%d %H:%M:%S.%f")), {}),
    "day first": (lines(["at;size"], "{0};{1}", dated("%d.%m.%Y %H:%M:%S,%f")), {}),
    "marks that open a row": (lines(["path,time,size", "#1.5,2", "#Date: 2024"], "//x{2},{0},{1}"), {}),
    "spans beside the times": (lines(["at,request_time,size"], "{0},{1},{1}", order=range(5)), {}),
    "date and time apart": (lines(["date,time,size"], "{0},{1}", dated("%Y-%m-%d,%H:%M:%S.%f")), {}),
    "spaced zones": (lines(["at size"], "{0} {1}", [f"{z[:10]} {z[11:-6]} {z[-6:]}" for z in ZONED]), {}),
    "spaced day first": (lines(["at size"], "{0} {1}", dated("%d.%m.%Y %H:%M:%S.%f")), {}),
    "json": (lines([], '{{"req": {{"size": {1}}}, "timestamp": "{0}", "ids": [1]}}', ZONED), {"work": "req.size"}),
}


def read(source, **options):
    return read_trace(source, **{"time": None, "gaps": None, "work": "size", "unit": None} | options)


def assert_right(trace):
    assert trace.times.tolist() == pytest.approx(TIMES, abs=1e-9)
    assert trace.works.tolist() == SIZES


@pytest.mark.parametrize("name", LOGS)
@pytest.mark.parametrize(
    "saved",
    [str.encode, lambda text: gzip.compress(text.encode()), lambda text: text.replace("\n", "\r\n").encode("utf-16")],
    ids=["plain", "gzip", "windows"],
)
def test_every_spelling_gives_the_same_trace(name, saved, tmp_path, monkeypatch):
    monkeypatch.setattr(logs, "_BLOCK", 4)
    text, options = LOGS[name]
    (tmp_path / "log").write_bytes(saved(text))
    assert_right(read(tmp_path / "log", **options))


def test_arrays_frames_and_workbooks(tmp_path):
    frame = pd.DataFrame({"at": pd.to_datetime(MOMENTS).tz_convert("Europe/Paris"), "size": SIZES})
    for source in (frame, frame.set_index("at"), frame.to_dict("records"), {"size": SIZES, "t": TIMES}):
        assert_right(read(source))
    # The clocks of Paris change within this trace.
    for times in (
        TIMES,
        [moment.astimezone(ZoneInfo("Europe/Paris")) for moment in MOMENTS],
        frame["at"],
        np.array(dated("%Y-%m-%dT%H:%M:%S.%f"), "datetime64[ms]"),
    ):
        assert_right(read(times, work=np.array(SIZES)))
    assert_right(read(frame["at"].diff().fillna(pd.Timedelta(0)), gaps=True, work=SIZES))
    frame.assign(at=frame["at"].dt.tz_convert(None)).to_excel(tmp_path / "log.xlsx", index=False)
    assert_right(read(tmp_path / "log.xlsx"))


def test_a_fraction_below_a_microsecond_is_kept(tmp_path):
    (tmp_path / "log").write_text("".join(f"2024-01-31T00:00:00.{250 * i:09}\n" for i in range(9)))
    assert read(tmp_path / "log", work=None).times * 1e9 == pytest.approx(250 * np.arange(9))


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("at,size\n01/02/2024 10:00:00,1\n", "", "line 2: at: the date '01/02/2024 10:00:00' is ambiguous"),
        ("time,size\n1.5,1\n\n2.5,n/a\n", "--work size", "line 4: size: 'n/a' is not a number"),
        ("time,size\n1.5,1\n2.5,-1\n", "--work size", "line 3: size: work cannot be negative"),
        ("time,size\n1.5,1\n2.5\n", "", "line 3: it has 1 cells, where 2 are expected"),
        ("time,size\n1.5,1\nnan,1\n", "", "line 3: time: 'nan' is not a number"),
        ("time,size\n1.5,1\n", "--work bytes", "unknown column 'bytes'. Choose from: time, size"),
        ('time,note\n1.5,"a\n2.5,b\n3.5,c"\n', "", "line 2: a cell runs on"),
        ("a,b\n2024-01-31T10:00,2024-01-31T10:01\n", "", "name one of a, b with --time"),
        ("2024-01-31T10:00Z\n2024-01-31T10:01\n", "", "line 2: column 1: some times have a zone"),
        ("0.5\n0.1\n0.7\n0.2\n", "", "say --gaps"),
        ("0.5\n-0.1\n", "--gaps", "line 2: column 1: a gap cannot be negative"),
        ("ts\n1700000000000\n1700000000005\n", "", "give --time-unit"),
        (json.dumps({"t": 1.5}) + "\n{oops\n", "", "line 2: expected one JSON object"),
        ('{"t": 1.5}\n{"u": 2}\n', "", "line 2: t: the value is missing"),
        ("timeMs\n1.5\n2.5\n", "", "give --time-unit"),
        ("ts,signup_date\n1.5,2024-01-31\n2.5,2020-01-01\n", "", "name one of signup_date, ts"),
        ("2024-01-31 11:59:00 PM 1\n", "", "line 1: column 1: '2024-01-31 11:59:00 PM' is not a time"),
        ("NA\n1.5\n2.5\n", "--time 1", "line 1: column 1: 'NA' is not a number"),
        ("time,size\nJan 3 2024 10:00:00,5\n", "--time time", "Write dates in ISO 8601"),
        ("{}\n{}\n", "", "have no keys"),
        ("1.5\n2.5\n", "", "needs at least 30"),
        ("1.5\n" * 40, "", "so it has no rate"),
        ("".join(f"{i}.5\n" for i in range(40)), "--slot 1e-9", "limit of 20,000,000"),
        ("1.5\n" * 101, "", "more events than the limit of 100"),
        ("", "", "is empty"),
        ("1.5\n", "--states 0", "states must be"),
        ("1.5\n", "--slot soon", "slot must be"),
    ],
)
def test_a_fault_is_named(cli, tmp_path, monkeypatch, text, options, cause):
    monkeypatch.setattr(traces, "MOST_EVENTS", 100)
    (tmp_path / "log").write_text(text)
    run = cli(f"fit {tmp_path / 'log'} {options} -o {tmp_path / 'model.toml'}")
    assert (run.status, cause in run.err, (tmp_path / "model.toml").exists()) == (2, True, False), run.err


def test_a_cut_archive_is_refused(tmp_path):
    (tmp_path / "log.gz").write_bytes(gzip.compress(lines([], "{0}").encode() * 1000)[:-20])
    with pytest.raises(sb.InputError, match="cannot read"):
        sb.fit(tmp_path / "log.gz")


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("at,size\n45322.5,1\n45322.51,2\n", "a spreadsheet's dates"),
        ("0,1\n1700000000.5,10\n1700000001.5,20\n", "line 1 of"),
        ("0\n1700000000.5\n1700000001.5\n", "If it is a header"),
    ],
)
def test_a_second_reading_is_named(tmp_path, text, doubt):
    (tmp_path / "log").write_text(text)
    assert doubt in " ".join(read(tmp_path / "log", time=1, work=None).doubts)
    (tmp_path / "log").write_text("0\n0.5\n1.25\n")
    assert read(tmp_path / "log", time=1, work=None).doubts == []
