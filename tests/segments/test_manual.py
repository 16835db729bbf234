import re
from pathlib import Path

import pytest

PAGE = Path(__file__).parents[2] / "docs" / "algorithms.md"


def test_the_notebook_examples_run(real_data, monkeypatch):
    example = "".join(re.findall(r"```python\n(.*?)```", PAGE.read_text(), re.DOTALL))
    monkeypatch.chdir(real_data / "studies" / "foot_mocap")
    exec(example, names := {})
    assert len(names["cycles"]) > 20
    assert names["cycles"]["stride_s"].median() == pytest.approx(1.1, abs=0.05)
    assert names["symmetry"]["si_std"].abs().max() < 0.2
    assert names["long_bouts"]["steps"].min() >= 10
    assert names["day"]["steps"][0] == names["long_bouts"]["steps"].sum()
