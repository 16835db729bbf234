"""A table gives the same samples however it was saved, or a message that says why not."""

import gzip
import re

import numpy as np
import pytest

from gait_platform.errors import RecordingError
from gait_platform.readers.ingest import read_recording
from tests.readers.exports import (
    ACC,
    ACC_G,
    CLEAN,
    GYR,
    TIME_S,
    assert_is_the_walk,
    ingest,
    save,
    stamps,
    table,
)

EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
SQUARED = table("Time [s],X [m/s²],Y [m/s²],Z [m/s²]", TIME_S, ACC)
SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": SQUARED.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "code page": SQUARED.encode("cp1252"),
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.rstrip(),
    "gzip": gzip.compress(CLEAN.encode()),
    "tabs": CLEAN.replace(",", "\t"),
    "padded": CLEAN.replace(" (", "(").replace(",", "   ").replace("\n", "\n  "),
    "decimal commas": EUROPEAN,
    "quoted decimal commas": re.sub(r"[^;\n]+", r'"\g<0>"', EUROPEAN).replace(";", ","),
    "sep line": "sep=;\n" + EUROPEAN,
    "title": "Walk 3, 20 March 2024\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n", 9) + ",,,\n,,,\n",
    "separator ends lines": CLEAN.replace("\n", ",\n"),
    "semicolon ends lines": CLEAN.replace("\n", ";\n"),
    "upper case": CLEAN.upper(),
    "comment mark": "# " + CLEAN,
    "true minus signs": CLEAN.replace("-", "−").replace("e−", "e-"),
}


@pytest.mark.parametrize("name", SAVED)
def test_a_saved_table_is_the_same_walk(tmp_path, name):
    assert_is_the_walk(ingest(save(tmp_path / "a", SAVED[name])))


def test_decimal_commas_after_many_rows_of_zeros(tmp_path):
    text = "0;0;0\n" * 1500 + table("", ACC_G, separator=";").replace(".", ",")
    ingested = ingest(save(tmp_path / "a", text), rate_hz=50)
    np.testing.assert_allclose(ingested.recording.acc, ACC, atol=1e-4)
    assert ingested.recording.start_s == 30
    assert ingested.warnings == ["1,500 rows of zeros, written while idle, count as missing."]


@pytest.mark.parametrize("mark", ",.")
def test_thousands_separators_are_not_taken_for_decimals(tmp_path, mark):
    cells = [[f"{value:,.0f}".replace(",", mark) for value in row] for row in 1000 * ACC_G]
    with pytest.raises(RecordingError, match="column 1 seems to have thousands separators"):
        ingest(
            save(tmp_path / "a", table("x (mg);y (mg);z (mg)", cells, separator=";")), rate_hz=50
        )


@pytest.mark.parametrize("line", [2, 200])
@pytest.mark.parametrize("damage", ["{},0.9", "{},0.9,oops,0.1", "{},1,2,3,4", '{},"0.9,0,0'])
def test_a_damaged_row_is_a_missing_sample(tmp_path, line, damage):
    lines = CLEAN.split("\n")
    lines[line - 1] = damage.format(TIME_S[line - 2])
    ingested = ingest(save(tmp_path / "a", "\n".join(lines)))
    assert ingested.samples == 599
    np.testing.assert_allclose(ingested.recording.acc[-599:], ACC[1:], atol=0.05)
    if line > 2:
        assert "1 row could not be read, the first on line 200" in ingested.warnings[0]


def test_a_cut_off_gzip_is_read_as_far_as_it_goes(tmp_path):
    ingested = ingest(save(tmp_path / "a", gzip.compress(CLEAN.encode())[:-60]))
    assert 300 < ingested.samples < 600
    assert "cut off" in ingested.warnings[0]


def test_an_empty_gyroscope_does_not_cost_the_acceleration(tmp_path):
    text = table("t,ax,ay,az,gx (dps),gy (dps),gz (dps)", TIME_S, ACC, np.full((600, 3), ""))
    ingested = ingest(save(tmp_path / "a", text))
    assert (ingested.samples, ingested.warnings) == (
        600,
        ["`gyr` is empty in most rows, and was left out."],
    )


def test_an_ambiguous_date_is_reported_until_its_order_is_given(tmp_path):
    path = save(tmp_path / "a", table("time,x,y,z", stamps("03/04/2021 %H:%M:%S.%f"), ACC))
    assert "'03/04/2021" in ingest(path).warnings[0]
    assert_is_the_walk(ingest(path, time={"date_order": "day_first"}))


def test_columns_by_name_and_by_position(tmp_path):
    path = save(tmp_path / "a", table("Uhr,a,b,c,d,e,f", 1000 * TIME_S, 250 * ACC_G, GYR))
    settings = {
        "time": {"column": "uhr", "unit": "ms"},
        "acc": {"columns": ["A", "b", "c"], "unit": "g", "scale": 0.004},
        "gyr": {"columns": [5, 6, 7], "unit": "deg/s"},
    }
    assert_is_the_walk(ingest(path, **settings), has_gyr=True)


@pytest.mark.parametrize(
    ("columns", "message"),
    [([2, 3, 9], "column 9 is needed"), (["acc_x", 3, 4], r"Did you mean 'acc_x \(g\)'")],
)
def test_a_wrong_column_names_the_file_and_the_fix(tmp_path, columns, message):
    with pytest.raises(RecordingError, match=f"walk.csv: .*{message}"):
        read_recording(save(tmp_path / "walk.csv", CLEAN), "chest", acc={"columns": columns})


@pytest.mark.filterwarnings("error")
def test_the_library_warns_of_a_damaged_row_and_not_of_a_clean_file(tmp_path):
    read_recording(save(tmp_path / "clean.csv", CLEAN), "chest")
    lines = CLEAN.splitlines()
    lines[300] += ",1,2"
    with pytest.warns(UserWarning, match=r"walk\.csv: .*line 301") as caught:
        read_recording(save(tmp_path / "walk.csv", "\n".join(lines) + "\n"), "chest")
    assert [warning.filename for warning in caught] == [__file__]


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(RecordingError, match="the file is missing"):
        ingest(tmp_path / "absent")
    with pytest.raises(RecordingError, match="not a file"):
        ingest(tmp_path)
