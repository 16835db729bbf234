"""What can be computed again is healed, and any other damage is named."""

import os
import random
import re
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

import pytest

from gait_platform.errors import GaitError
from gait_platform.live import Champion
from gait_platform.pipeline.context import RunContext
from gait_platform.pipeline.runner import update
from gait_platform.pipeline.stages import STAGES
from gait_platform.pipeline.study_run import StudyRun
from tests.homes import Site, need

pytestmark = pytest.mark.slow


def flip_a_byte(path, share=0.5):
    """As a failing disk would: the size and the time of writing stay."""
    times, content = path.stat(), bytearray(path.read_bytes())
    content[int(share * len(content))] ^= 1
    path.write_bytes(content)
    os.utime(path, ns=(times.st_atime_ns, times.st_mtime_ns))


def pages(site):
    """Without the charts, which these tests do not draw."""
    return {
        page.relative_to(site.path): re.sub("(?s)<figure>.*?</figure>", "", page.read_text())
        for page in site.home.reports.rglob("*.html")
    }


@pytest.mark.parametrize("seed", range(4))
def test_random_files_removed_emptied_or_truncated(site, finished, seed):
    rng = random.Random(seed)
    lake, reports = (sorted(top.rglob("*.*")) for top in (site.home.lake, site.home.reports))
    for path in [
        *rng.sample(lake, 25),
        *rng.sample(reports, 2),
        *[site.home.warehouse] * (seed % 2),
    ]:
        if path.is_file():
            size = rng.choice([None, 0, rng.randrange(path.stat().st_size)])
            path.unlink() if size is None else os.truncate(path, size)
    done = site.run()
    assert (done.status, done.json["models_trained"]) == (0, 0), done.err
    assert (site.tables(), pages(site)) == (finished.tables(), pages(finished))
    again = site.gait("run", "--verify", "--json").json
    assert (again["repaired"], again["partitions_computed"]) == ([], 0)


def test_a_changed_byte_is_found_as_it_is_read(site, finished, monkeypatch):
    for stage in ("gait_cycles", "torso_features", "recordings"):
        flip_a_byte(max(site.home.lake.glob(f"march/{stage}/s03*/*/*.parquet")))
    site.home.warehouse.unlink()
    monkeypatch.setitem(STAGES, "frames", replace(STAGES["frames"], version=99))
    assert not site.update().trained
    assert site.tables() == finished.tables()


def test_verify_finds_changed_bytes_that_nothing_reads(site, finished):
    signal = max(site.home.lake.glob("march/recordings/s03*/*/*.parquet"))
    summary = next(site.home.lake.glob("march/frames/s04*/*/summary.json"))
    flip_a_byte(signal)
    summary.write_text(summary.read_text().replace('"rows": 9', '"rows": 8'))
    assert site.run().json["repaired"] == [str(summary)]
    done = site.gait("run", "--verify", "--json")
    assert (done.status, done.json["repaired"]) == (0, [str(signal)])
    assert signal.read_bytes() == (finished.path / signal.relative_to(site.path)).read_bytes()


def test_a_damaged_block_of_the_warehouse_is_rebuilt(site, finished):
    [(block,)] = site.query("SELECT max(block_id) FROM pragma_storage_info('torso_features')")
    flip_a_byte(
        site.home.warehouse, (3 * 4096 + block * 2**18 + 99) / site.home.warehouse.stat().st_size
    )
    assert "gait run --verify" in site.gait("sql", "--csv", "FROM torso_features").err
    assert site.run().json["repaired"] == [str(site.home.warehouse)]
    assert site.tables() == finished.tables()


def test_a_damaged_model_is_named_and_trained_again(site, finished):
    (site.registry.champion().folder / "model/model.skops").write_bytes(b"")
    with pytest.raises(GaitError, match=r"version 1 of march.load is damaged: .*model.skops"):
        Champion.load("march/load", site.path)
    with RunContext(site.home) as context:
        results = update(run := StudyRun.of(context, "march"), "load/report")
    assert (results["load/report"], "is damaged" in str(run.exceptions["load"])) == (None, True)
    assert site.tables() == finished.tables()
    done = site.run()
    assert (done.status, site.registry.champion().number) == (0, 2)
    assert site.tables() == finished.tables()
    assert "version 1 of march.load is damaged" in site.gait("run", "--verify").err


@pytest.mark.parametrize("share", [0, 0.4])
@pytest.mark.parametrize(
    "name", ["home.json", "catalog/march.json", "mlflow/mlflow.db", "dagster/history/runs.db"]
)
def test_other_damage_is_named_with_its_fix(site, finished, name, share):
    os.truncate(site.path / name, int(share * (site.path / name).stat().st_size))
    site.edit("study.yaml", "Marches", "Hikes")
    done = site.run()
    assert done.status
    assert f"{site.path / name} is damaged. " in done.err


def test_a_version_registered_by_hand_is_ignored(site, finished):
    client = site.registry.client
    client.create_model_version("march.load", "file:///elsewhere")
    client.copy_model_version("models:/march.load/1", "march.load")
    client.set_registered_model_alias("march.load", "champion", "2")
    done = site.run()
    assert (done.status, done.json["models_trained"]) == (0, 0)
    assert site.tables() == finished.tables()
    assert Champion.load("march/load", site.path).version == 1


def test_parts_of_the_home_may_be_linked_to_another_disk(finished, tmp_path):
    disks = filter(Path.is_dir, map(Path, ("/dev/shm", "/var/tmp")))
    others = [disk for disk in disks if disk.stat().st_dev != tmp_path.stat().st_dev]
    other = need(others, "a second disk")[0]
    site = Site(finished.unprocessed_copy(tmp_path / "home").path)
    with tempfile.TemporaryDirectory(dir=other) as disk:
        for name in ("lake", "mlflow", "reports"):
            (Path(disk) / name).mkdir()
            (site.path / name).symlink_to(Path(disk) / name)
        site.update()
        site.keep_trials("trial != 'shift'")
        site.update()
        assert site.value("SELECT count(*) FROM predictions") == 18
        assert site.gait("forget", "march").status == 0
        assert not list(site.home.lake.iterdir())
        shutil.rmtree(site.path)
