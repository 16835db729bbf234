"""`gait predict` and `gait stream`."""

import io
import json
import subprocess
import sys

import pandas as pd
import pytest

from gait_platform.cli import scoring
from gait_platform.errors import GaitError
from tests.live.walks import as_files, outing, streamed

pytestmark = pytest.mark.slow


@pytest.fixture
def walk(load, tmp_path):
    return as_files(load, outing(load), tmp_path / "walk.csv")["chest"]


@pytest.fixture
def stream(home, monkeypatch, capsys):
    def run(champion, text, subject="s01"):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
        status = scoring.stream(home, champion.name, subject)
        out, err = capsys.readouterr()
        return status, [json.loads(line) for line in out.splitlines()], err

    return run


def test_predict_prints_the_score_and_that_the_model_is_simulated(load, home, walk, capsys):
    assert scoring.predict(home, load.name, [f"chest={walk}"], "s01", [], False) == 0
    text, expected = capsys.readouterr().out, load.predict({"chest": walk}, "s01")
    assert "on simulated data" in text.splitlines()[0]
    assert f"value: {expected.summary['value']:.2f} kg" in text
    assert scoring.predict(home, load.name, [f"chest={walk}"], "s01", [], True) == 0
    answer = json.loads(capsys.readouterr().out)
    assert (answer["simulated"], answer["unit"], answer["problems"]) == (True, "kg", [])
    assert (answer["summary"], answer["exposure"]) == (expected.summary, expected.exposure)
    assert [carry["end_s"] for carry in answer["carries"]] == expected.carries["end_s"].tolist()
    pd.testing.assert_frame_equal(
        pd.DataFrame(answer["frames"]).astype(dict(expected.frames.dtypes)),
        expected.frames,
        check_exact=True,
    )


def test_predict_ends_with_1_when_a_file_is_refused_or_too_short(load, home, tmp_path, capsys):
    samples, file = outing(load), tmp_path / "walk.csv"
    for rows, cause in ((samples * 1000, "that unit is wrong"), (samples[:220], "four strides")):
        as_files(load, rows, file)
        assert scoring.predict(home, load.name, [f"chest={file}"], None, [], True) == 1
        out, err = capsys.readouterr()
        assert json.loads(out)["summary"] is None
        assert cause in err


@pytest.mark.parametrize(
    ("files", "reference", "message"),
    [
        (["walk.csv"], [], "is not SENSOR=FILE"),
        (["chest=a", "chest=b"], [], "given twice"),
        (["chets=a"], [], "Did you mean 'chest'"),
        (["chest=absent.csv"], [], "absent.csv: there is no such file"),
        ([], [], "needs a sensor on the trunk or below the knee"),
        ([], [f"chest={__file__}"], "the reference chest="),
    ],
)
def test_predict_refuses_bad_arguments(load, home, files, reference, message):
    with pytest.raises(GaitError, match=message):
        scoring.predict(home, load.name, files, None, reference, False)


def test_stream_writes_a_json_line_for_each_stride(champion_of, stream):
    champion = champion_of("carry_mode")
    samples = outing(champion).query("time_s < 50")
    text = "\ufeff" + samples.assign(note="a, b").to_csv(index=False, lineterminator="\r\n")
    status, lines, err = stream(champion, text.rstrip())
    expected, _ = streamed(champion, samples)
    assert status == 0
    assert [line["label"] for line in lines] == expected["label"].tolist()
    assert all(line["simulated"] and line["model"] == champion.name for line in lines)
    assert {line["level"] for line in lines} <= {None, "medium", "heavy"}
    assert "ignored: note" in err
    assert f"scored: {len(lines)}" in err


def test_stream_names_bad_lines_and_goes_on(load, stream):
    rows = outing(load).to_csv(index=False).splitlines()
    rows[4], rows[6], rows[8], rows[10] = "0.1,9.8,oops,0", "0.2,9.8", "", "0.35,,,"
    rows[3000:4200:100] = ["?"] * 12
    status, lines, err = stream(load, "\n".join(rows))
    assert (status, len(lines)) == (1, len(streamed(load, outing(load))[0]))
    assert "line 5: `chest.acc_y` is 'oops'" in err
    assert "line 7: it has 2 cells" in err
    assert "line 3001" in err
    assert "14 rows could not be read" in err


def test_stream_with_nothing_to_score(load, stream):
    status, lines, err = stream(load, "time_s,chest.acc_x,chest.acc_y,chest.acc_z\n")
    assert (status, lines) == (1, [])
    assert "nothing could be scored" in err
    for text, message in (("", "has no header"), ("x" * 2**21, "line of over 1 MB")):
        with pytest.raises(GaitError, match=message):
            stream(load, text)


def test_stream_answers_before_its_input_ends_and_is_quiet_when_the_reader_leaves(load, home):
    rows = outing(load).to_csv(index=False).encode().splitlines(keepends=True)
    command = [sys.executable, "-c", "from gait_platform.cli import main; main()"]
    command += ["stream", load.name, "--home", str(home.path)]
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen(command, **pipes) as process:
        process.stdin.writelines(rows[:1100])  # just past 40 s
        process.stdin.flush()
        assert json.loads(process.stdout.readline())["end_s"] < 15
        process.stdout.close()
        _, err = process.communicate(b"".join(rows[1100:]))
    assert process.returncode == 0
    assert [line for line in err.splitlines() if b"--reference" not in line] == []
