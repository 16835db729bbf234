"""`gait backup` and `gait restore`."""

import io
import shutil
import tarfile

import pytest

from tests.homes import Site

WALK = "study/s01/2025-01-07_shift.csv"


@pytest.fixture(scope="module")
def backup(finished, tmp_path_factory):
    folder = tmp_path_factory.mktemp("backup")
    assert finished.copy(folder / "home").gait("backup", folder / "home.tar").status == 0
    return folder / "home.tar"


def test_a_restored_home_predicts_the_same_and_recomputes_nothing(finished, site, tmp_path):
    shutil.move(site.home.lake, tmp_path / "other_disk")
    site.home.lake.symlink_to(tmp_path / "other_disk")
    file, restored = tmp_path / "home.tar.gz", Site(tmp_path / "restored")
    assert [site.gait("backup", file).status for _ in range(2)] == [0, 0]
    shutil.rmtree(site.path), shutil.rmtree(tmp_path / "other_disk")
    assert restored.gait("restore", file).status == 0
    assert restored.gait("status").status == 0
    done = restored.gait("run", "--json", "--verify").json
    assert (done["partitions_computed"], done["models_trained"], done["repaired"]) == (0, 0, [])
    assert restored.tables() == finished.tables()
    before, after = (
        home.gait("predict", "march/load", f"chest={home.path / WALK}", "--json").json
        for home in (finished, restored)
    )
    assert after == before


def test_nothing_is_overwritten(site, backup):
    before = (site.path / WALK).read_bytes()
    assert "not empty" in site.gait("restore", backup).err
    assert "inside the home" in site.gait("backup", site.path / "backup.tar").err
    (mine := site.path.with_name("mine.csv")).write_bytes(before)
    assert (site.gait("backup", mine).status, mine.read_bytes()) == (2, before)


@pytest.mark.parametrize(("is_there", "said"), [(False, "not there"), (True, "missing or empty")])
def test_a_disk_that_is_not_mounted_stops_the_backup(site, tmp_path, is_there, said):
    file = tmp_path / "good.tar"
    assert site.gait("backup", file).status == 0
    good = file.read_bytes()
    shutil.rmtree(site.home.mlflow)
    site.home.mlflow.symlink_to(tmp_path / "disk")
    if is_there:
        (tmp_path / "disk").mkdir()
    for done in (site.gait("backup", file), site.gait("status")):
        assert (done.status != 0, said in " ".join((done.out + done.err).split())) == (True, True)
    assert file.read_bytes() == good


def flip_a_byte(backup, path):
    with tarfile.open(backup) as archive:
        offset = archive.getmember("home/gait.duckdb").offset_data
    content = bytearray(backup.read_bytes())
    content[offset + 100] ^= 1
    path.write_bytes(content)


def cut_at_a_member(backup, path):
    with tarfile.open(backup) as archive:
        path.write_bytes(backup.read_bytes()[: archive.getmember(f"home/{WALK}").offset])


def adding(name, kind=tarfile.REGTYPE, target=""):
    def add(backup, path):
        member = tarfile.TarInfo(name.format(folder=path.parent))
        member.type, member.linkname = kind, target
        with tarfile.open(shutil.copy(backup, path), "a") as archive:
            archive.addfile(member, io.BytesIO())

    return add


@pytest.mark.parametrize(
    "spoil",
    [
        flip_a_byte,
        cut_at_a_member,
        lambda backup, path: path.write_bytes(backup.read_bytes()[:1_000_000]),
        lambda backup, path: path.write_text("something else"),
        adding("home/../../../escaped"),
        adding("{folder}/escaped"),
        adding("home/unlisted"),
        adding("home/home.json"),
        adding("home/link", tarfile.SYMTYPE, ".."),
        adding("home/link", tarfile.LNKTYPE, "../../bad.tar"),
        adding("home/pipe", tarfile.FIFOTYPE),
    ],
)
def test_a_damaged_or_unsafe_archive_is_refused_and_leaves_nothing(backup, tmp_path, spoil):
    spoil(backup, bad := tmp_path / "bad.tar")
    done = Site(tmp_path / "home").gait("restore", bad)
    assert (done.status, "bad.tar" in done.err, "damaged" in done.err) == (2, True, True), done.err
    assert list(tmp_path.iterdir()) == [bad]
