import re
from pathlib import Path

import pytest

PAGE = Path(__file__).parents[2] / "docs" / "segments.md"


def test_the_notebook_examples_run(real_data, monkeypatch):
    example = "".join(re.findall(r"```python\n(.*?)```", PAGE.read_text(), re.DOTALL))
    monkeypatch.chdir(real_data / "studies" / "foot_mocap")
    exec(example, names := {})
    assert len(names["cycles"]) > 20
    assert names["cycles"]["stride_s"].median() == pytest.approx(1.1, abs=0.05)
    assert names["symmetry"]["si_std"].abs().max() < 0.2
    assert names["long_bouts"]["steps"].min() >= 10


def test_the_example_of_outcomes_runs(real_data, monkeypatch):
    [example] = re.findall(
        r"```python\n(.*?)```", PAGE.with_stem("outcomes").read_text(), re.DOTALL
    )
    monkeypatch.chdir(real_data / "studies/lower_back_lab/HA001")
    exec(example, names := {})
    assert names["day"]["speed_m_s"][0] == pytest.approx(0.65, abs=0.15)  # as the reference has it
