"""The homes that `record.py` wrote with each release's own code, and ways to compare with them."""

import io
import json
import tarfile
from pathlib import Path

import duckdb
import pandas as pd
import pytest
from mlflow import sklearn

from gait_platform.live import Champion
from gait_platform.store import tracking
from gait_platform.store.opening import open_home
from tests.homes import Site

FORMATS = (1, 2)
_RELATIONS = """
    SELECT schema_name, table_name, list(column_name ORDER BY column_index) FROM duckdb_columns()
    WHERE NOT internal GROUP BY ALL ORDER BY ALL"""


def rows_of(connection, relations):
    return {
        (schema, table): connection.execute(
            f'SELECT {", ".join(f"{c}::VARCHAR" for c in columns)} FROM "{schema}".{table} '
            "ORDER BY ALL"
        ).fetchall()
        for schema, table, columns in relations
    }


def stored_rows(site):
    """Of every table and view, read with nothing of ours."""
    with duckdb.connect(site.home.warehouse, read_only=True) as connection:
        relations = connection.execute(_RELATIONS).fetchall()
        return relations, rows_of(connection, relations)


def unpacked(format_version, folder, name="home"):
    with tarfile.open(Path(__file__).with_name(f"format_{format_version}.tar.xz")) as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)  # absent before 3.11.4
        archive.extractall(folder, (m for m in archive if Path(m.name).parts[0] == name))
    return Site(folder / name)


def assert_as_released(found, file, atol=1e-7):
    """Not to the last digit, in which machines differ."""
    released = pd.read_parquet(file)
    assert len(released)
    found = pd.read_parquet(io.BytesIO(found.to_parquet()))  # which has one kind of missing text
    pd.testing.assert_frame_equal(found[released.columns], released, check_dtype=False, atol=atol)


def assert_same_rows(found, released):
    """Of two queries. Numbers, also in lists, may differ by rounding noise."""
    assert len(found) == len(released) > 0
    for ours, theirs in zip(found, released, strict=True):
        for cell, expected in zip(ours, theirs, strict=True):
            is_inexact = isinstance(expected, float | list | tuple)
            assert cell == (pytest.approx(expected, 1e-7, 1e-9) if is_inexact else expected)


def check_every_version(path):
    """Each loads. Each whose output was recorded gives it again on its old features, and scores
    files once it is made champion. Returns their methods.
    """
    site, methods = Site(Path(path)), set()
    client = tracking.connect(open_home(site.home))
    models = {
        (*version.name.split("."), str(version.version)): sklearn.load_model(version.source)
        for version in client.search_model_versions()
    }
    for expected in sorted(site.path.glob("expected/*/*/*")):
        study, analysis, number = expected.parts[-3:]
        model = models[study, analysis, number]
        rows = pd.read_parquet(expected / "rows.parquet")
        assert_as_released(model.predict_trials(rows), expected / "trials.parquet")
        assert_as_released(model.predict_frames(rows), expected / "frames.parquet")

        client.set_registered_model_alias(f"{study}.{analysis}", "champion", number)
        champion = Champion.load(f"{study}/{analysis}", site.path)
        files = json.loads((expected / "files.json").read_text())
        live = champion.predict({sensor: site.path / file for sensor, file in files.items()}, "s01")
        assert champion.version == int(number)
        # Format 1's bouts ended later, which moves this study's events by under a sample.
        atol = 0.02 if study == "sim_carrying" else 1e-7
        assert_as_released(live.frames, expected / "live.parquet", atol)
        methods.add(champion.analysis.method)
    return methods
