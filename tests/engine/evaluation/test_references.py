import re
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pulseward import PulsewardError, PulsewardWarning
from pulseward.evaluation.references.reader import ReferenceOptions, read_reference
from tests.engine.evaluation.sensors import HEART, START_NS, pure, samples, table, tcx, ubfc
from tests.support import shared

ENDS_S = np.arange(11.0, 60)
TRUE = np.array([HEART.true_bpm(end_s) for end_s in ENDS_S])
PLAIN = table("time_s,bpm", "{t},{bpm:.1f}")
ROWS = PLAIN.splitlines()
POLAR_FLOW = (
    "Name,Sport,Date,Start time,Duration,Average heart rate (bpm),Notes\nA,RUNNING,01-02-2024,23:59:40,00:01:00,81,\n"
    "Sample rate,Time,HR (bpm),Speed (km/h),\n"
) + "".join(f"{'' if t else 1},00:{t // 60:02.0f}:{t % 60:02.0f},{bpm:.0f},0.0,\n" for t, bpm, _ in samples())

SAME = {
    "plain": PLAIN,
    "no header": table("", "{t} {bpm:.1f}"),
    "waveform": table("time_s,ppg", "{t:.4f},{wave}", hz=60),
    "unnamed waveform": table("", "{t:.4f},{wave}", hz=25),
    "waveform with whole seconds": table("Time,Pleth", "{at:%H:%M:%S},{wave}", hz=60),
    "unnamed rate for each frame": table("time,pulse", "{t:.4f},{bpm:.1f}", hz=30),
    "empatica waveform": table("1709294400.000000\n64.000000", "{wave}", hz=64),
    "empatica rates": table("1709294400,00\n1,00", "{bpm:.2f}").replace(".", ","),
    "empatica with a date and a title": table("BVP\n2024-03-01 12:00:00\n64", "{wave}", hz=64),
    "ubfc": ubfc(),
    "ubfc with decimal commas": ubfc().replace(".", ","),
    "gtdump": table("", "{ms},{bpm:.0f},98,{wave}", hz=62),
    "gtdump from a spreadsheet": table("Subject five;;;;", "{ms:_};{bpm:.0f};98;{wave};", hz=62).replace("_", " "),
    "pure": pure(),
    "tcx": tcx(),
    "polar flow": POLAR_FLOW,
    "polar logger": table("Phone timestamp;HR [bpm]", "{at:%Y-%m-%dT%H:%M:%S}.323;{bpm:.0f}"),
    "polar logger, ragged": re.sub(
        r"(5\.323;\d+);.*",
        r"\1",
        table("Phone timestamp;HR [bpm];HRV [ms];Breathing interval [rpm];", "{at:%FT%T}.323;{bpm:.0f};21,5;14,2;"),
    ),
    "semicolons and decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": table("TIME (S),Heart Rate", '"{t}","{bpm:.1f}"').replace(".", ","),
    "titles and a total": f"Heart rate, time trial\nDevice,H10\nStart time,10:00\n\n{PLAIN}Average,81\n",
    "units row": table("Time\tPulse rate\nms\tbpm", "{ms}\t{bpm:.1f}"),
    "units in cells": table("time,hr", "{ms} ms,{bpm:.1f} bpm"),
    "thousands": table("time_ms,ppg", '"{ms:,}",{wave}', hz=60).replace('"60,000"', '"60,000.0"'),
    "day first": table("Timestamp,HR", "{at:%d/%m/%Y %H:%M:%S},{bpm:.1f}"),
    "month first, 12 hours": table("Timestamp,HR", "{at:%m/%d/%y %I:%M:%S %p},{bpm:.1f}"),
    "month name": table("Date,HeartRate", '"{at:%b %d, %Y %H:%M:%S} +05:30",{bpm:.1f}'),
    "date and time apart": table("Date;Time;SpO2;PR", "{at:%d.%m.%Y};{at:%H:%M:%S};98;{bpm:.1f}"),
    "minutes and seconds": table("time,bpm", "{at:%M:%S}.3,{bpm:.1f}"),
    "epoch": "timestamp,bpm\n" + "".join(f"{1.7e12 + 1000 * t:.0f},{bpm}\n" for t, bpm, _ in samples()),
    "serial dates": "time,bpm\n" + "".join(f"{45323.5 + t / 86400:.8f},{bpm}\n" for t, bpm, _ in samples()),
    "newest first": "\n".join([ROWS[0], *ROWS[:0:-1]]),
    "repeated header": "\n".join([*ROWS[:20], ROWS[0], *ROWS[20:]]),
    "cut off": table("Timestamp,HR", "{at:%FT%T},{bpm:.1f}") + "2024-02-0",
    "lost values": "\n".join([*ROWS[:9], "8,0", *ROWS[10:20], "19,n/a", *ROWS[21:40], "39,255", "40,", *ROWS[42:]]),
}
REFUSED = {
    "": "empty",
    "time_s,bpm\n": "no rows",
    "time_s,spo2\n0,97\n1,98\n": r":1: No column.*spo2.*--reference-column",
    "time_s,hr left,hr right\n0,60,61\n1,60,61\n": "'hr left' or 'hr right'",
    "bpm\n60\n61\n": "--reference-hz",
    "0,60,1\n1,61,1\n": "no names",
    "time,bpm\n0,60\n1000,61\n2000,62\n": "time_ms or time_s",
    "time,ppg\n0,60\n17,61\n33,62\n": "milliseconds",
    'time_ms,bpm\n"1,000",60\n"2,000",61\n': r":2: '1,000' could be 1\.000 or 1000",
    "time_s,bpm\n0,60,5\n1,61,5\n": ":2: .*semicolons",
    "time_s,bpm\n0,60\n1,about 61\n": ":3: 'about 61' is not a number",
    "time_s,bpm\n0,60\n1,6\x1b[1\n": r"6\\x1b",
    "time,bpm\n11:39,60\n11:40,61\n": "hours and minutes, or minutes and seconds",
    "time,bpm\n" + "1.2.2024 11:39,60\n" * 60 + "1.2.2024 11:40,60\n" * 60: "with their seconds",
    "time,bpm\n01/02/2024 10:00:00,60\n02/02/2024 10:00:01,61\n": ":3: .*another day",
    "time_s,bpm\n0,60\n1,60\n9,60\n0,60\n1,60\n": ":5: The time goes back",
    "time_ms;ppg\n952;1\n968;2\n984;3\n1.000;4\n1.016;5\n": ":5: .*thousands separators",
    "time_s,person,bpm\n0,0,60\n0,1,80\n": ":3: A second person",
    "time_s,bpm\n0,0\n1,0\n2,0\n": "not hold heart rates",
    "time_s,bpm\n0,810\n1,790\n2,800\n": "not hold heart rates",
    '{"a": 1}': "PURE",
    '{"/FullPackage": [\n': ":2: This is not valid JSON",
    "<gpx/>": "TCX",
    '<!DOCTYPE a [<!ENTITY b "c">]><a/>': "entities",
    "\n".join(ubfc().split("\n")[:2]): "three lines",
}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    def read(text, encoding="utf-8", first_frame_ns=None, **options):
        path = tmp_path_factory.mktemp("reference") / "sensor.txt"
        path.write_bytes(text.encode(encoding))
        return read_reference(path, ReferenceOptions(**options), first_frame_ns).mean_bpm(ENDS_S - 10, ENDS_S)

    return read


@pytest.mark.parametrize("name", SAME)
def test_every_layout_gives_the_true_rates(read, name):
    assert read(SAME[name]) == pytest.approx(TRUE, abs=0.5)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_encodings_and_line_ends_change_nothing(read, encoding):
    assert np.array_equal(read(f"Messung Küche\n{PLAIN}".replace("\n", "\r\n"), encoding), read(PLAIN))


@pytest.mark.parametrize("text", REFUSED, ids=REFUSED.values())
def test_what_is_unclear_is_named(read, text):
    with pytest.raises(PulsewardError, match=rf"sensor\.txt.*{REFUSED[text]}"):
        read(text)


def test_a_lost_signal_is_a_gap_whether_it_is_zeros_or_missing_rows(read):
    zeros = read("\n".join([*ROWS[:31], *(f"{t},0" for t in range(30, 40)), *ROWS[41:]]))
    assert np.array_equal(zeros, read("\n".join([*ROWS[:31], *ROWS[41:]])), equal_nan=True)
    assert ENDS_S[np.isnan(zeros)].tolist() == list(range(32, 48))


def test_options_choose_the_column_the_sample_rate_and_the_offset(read):
    two = table("t,left,right", "{t},50,{bpm:.1f}")
    assert read(two, column="Right") == pytest.approx(TRUE, abs=0.5)
    assert read(table("", "{wave}", hz=64), rate_hz=64) == pytest.approx(TRUE, abs=0.5)
    assert read(PLAIN, offset_s=3)[3:] == pytest.approx(read(PLAIN)[:-3])
    with pytest.raises(PulsewardError, match="Did you mean 'right'"):
        read(two, column="rihgt")


def test_the_waveform_is_preferred_and_the_rate_is_the_fallback(read):
    both = table("", "{ms},50,98,{wave}", hz=60)
    assert read(both) == pytest.approx(TRUE, abs=0.5)
    assert read(both, column="rate") == pytest.approx(50)
    with pytest.warns(PulsewardWarning, match="no regular beats"):
        assert read(table("", "{ms},50,98,0", hz=60)) == pytest.approx(50)


def test_pure_counts_from_the_first_picture(read):
    assert read(pure(early_s=2))[:-2] == pytest.approx(TRUE[2:], abs=0.5)
    assert read(pure(), first_frame_ns=START_NS + 3 * 10**9)[:-3] == pytest.approx(TRUE[3:], abs=0.5)


@pytest.mark.filterwarnings("ignore::pulseward.PulsewardWarning", "error::RuntimeWarning")
@given(
    st.sampled_from([text for text in SAME.values() if len(text) < 9000]),
    st.lists(st.tuples(st.floats(0, 1), st.integers(0, 30), st.text('0189,;.:-e"\n <{', max_size=6)), max_size=4),
)
def test_damage_gives_rates_or_a_message(read, text, edits):
    for place, length, insert in edits:
        at = int(place * len(text))
        text = text[:at] + insert + text[at + length :]
    with suppress(PulsewardError):
        rates = read(text)
        assert (np.isnan(rates) | ((rates > 24) & (rates < 251))).all()


def test_a_real_oximeters_waveform_gives_its_published_rates():
    names = ("oximeter.csv", "real-turning.truth.csv")
    wave, truth = (read_reference(shared("data", "real", name)).mean_bpm(ENDS_S - 10, ENDS_S) for name in names)
    assert wave == pytest.approx(truth, abs=1.5)


def test_a_real_polar_log_loses_its_zeros():
    reference = read_reference(shared("data", "references", "polar-sensor-logger-hr.txt"))
    assert reference.times_s[:3] == pytest.approx([0, 0.951, 1.978])
    assert reference.bpm[:4].tolist() == [66, 66, 66, 51]


def test_a_wristbands_first_rows_are_never_samples(read):
    wave = SAME["empatica waveform"]
    assert read(wave, rate_hz=64) == pytest.approx(read(wave))
    with pytest.raises(PulsewardError, match=":2: 'lost' is not a sampling rate"):
        read("1709294400\nlost\n70\n71\n72\n")
