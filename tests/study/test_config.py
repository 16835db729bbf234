from contextlib import suppress

import pytest
from hypothesis import given, settings

from gait_platform.errors import StudyError
from gait_platform.study import load_study
from tests.readers.mutations import mutations
from tests.study.folders import CONFIG, study_of

FULL = """name: march
description: Märsche
timezone: europe/zurich
sensors:
  chest:
    rate_hz: 25.6
    time: {column: t, unit: ms}
    acc: {columns: [x, y, 4], unit: m/s², scale: 4e-3}
    axes: {up: X, forward: -z}
    stream: 5718
analyses:
  load: {method: load_estimation, target: load_kg}
"""


@pytest.mark.parametrize(
    "content",
    [
        FULL,
        FULL.encode("utf-16"),
        FULL.encode("cp1252"),
        FULL.replace("\n", "\r\n").encode("utf-8-sig"),
        FULL.replace(": ", ":\xa0"),
    ],
    ids=["plain", "utf-16", "code page", "notepad", "no-break spaces"],
)
def test_every_key_however_it_is_saved(tmp_path, content):
    config = study_of(tmp_path, content).config
    chest = config.sensors["chest"]
    assert (config.description, config.timezone) == ("Märsche", "Europe/Zurich")
    assert (chest.acc.columns, chest.acc.unit, chest.acc.scale) == (("x", "y", 4), "m/s2", 0.004)
    assert (chest.rate_hz, chest.axes.up, chest.stream) == (25.6, "+x", "5718")


@pytest.mark.parametrize("hours", ['["07:00", "22:00"]', "[7:00, 22:00]", "07:00 to 22:00"])
def test_the_hours_of_a_valid_day_however_they_are_written(tmp_path, hours):
    config = study_of(tmp_path, f"{CONFIG}valid_day:\n  between: {hours}\n").config
    assert [f"{time:%H:%M}" for time in config.valid_day.between] == ["07:00", "22:00"]


@pytest.mark.parametrize(
    ("hours", "message"),
    [("[7, 22]", "not a time of day"), ("[7:00]", "two times"), ("[9:00, 17:00]", "480 minutes")],
)
def test_invalid_hours_are_rejected(tmp_path, hours, message):
    with pytest.raises(StudyError, match=f"valid_day.between.*{message}"):
        study_of(tmp_path, f"{CONFIG}valid_day:\n  between: {hours}\n")


ALIASES = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(30))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            FULL.replace("rate_hz", "rate_khz"),
            "sensors.chest: unknown key 'rate_khz'. Did you mean 'rate_hz'",
        ),
        (FULL.replace("chest", "chets"), "Did you mean 'chest'"),
        (
            FULL.replace("m/s²", "furlongs"),
            r"sensors.chest.acc.unit: should be 'm/s2', 'g' or 'mg'",
        ),
        (FULL.replace("-z", "-x"), "up and forward name the same axis"),
        (FULL.replace("[x, y, 4]", "[x, x, 4]"), "listed twice"),
        (FULL.replace("zurich", "atlantis"), "is not a time zone"),
        (FULL.replace("march", "My March"), "Try 'my_march'"),
        (FULL.replace("march", "main"), "reserved"),
        (FULL.replace("    axes", "\taxes"), "line 9: .*spaces, not tabs"),
        (FULL + "name: other\n", "line 13 repeats the key 'name'"),
        (CONFIG + "discover: '{subjcet}.csv'", "Did you mean 'subject'"),
        ("name: march\n", "sensors: this key is missing"),
        ("a: " + "[" * 5000, "limit of 20 levels"),
        (ALIASES, "more than 20,000 values"),
        ("#" * 2**21, "limit of 1 MB"),
    ],
    ids=range(15),
)
def test_a_mistake_names_the_place_and_the_fix(tmp_path, content, message):
    with pytest.raises(StudyError, match=f"study.yaml.*{message}"):
        study_of(tmp_path, content)


def test_a_folder_with_no_study_points_to_init(tmp_path):
    with pytest.raises(StudyError, match="gait init"):
        load_study(tmp_path)


@settings(max_examples=100)
@given(mutations(FULL.encode()))
def test_any_yaml_gives_a_study_or_a_study_error(tmp_path_factory, content):
    with suppress(StudyError):
        assert study_of(tmp_path_factory.getbasetemp() / "any_yaml", content).config.sensors
