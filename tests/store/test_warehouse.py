import subprocess
import sys
from pathlib import Path

import duckdb
import pytest

from docs.make_dictionary import data_dictionary
from gait_platform.store import open_warehouse
from gait_platform.store.schema import sql_files
from tests.homes import assert_an_old_client_reads_all

HOLDER = """
import duckdb, sys
connection = duckdb.connect(sys.argv[1], read_only=sys.argv[2] == "True")
if sys.argv[2] == "False":
    connection.execute("CREATE TABLE my_notes AS SELECT 42 AS answer")
print(flush=True)
sys.stdin.readline()
print(connection.execute("SELECT max(load_kg) FROM march.trials").fetchone()[0])
connection.close()
"""


@pytest.mark.parametrize("read_only", [True, False])
def test_a_run_succeeds_while_another_process_holds_the_warehouse(site, read_only):
    command = [sys.executable, "-c", HOLDER, site.home.warehouse, str(read_only)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        assert site.value("SELECT max(load_kg) FROM march.trials") == 40
        with site.trials() as trials:
            trials.loc[2, "load_kg"] = "41"
        site.update()
        with duckdb.connect(site.home.warehouse, read_only=True) as fresh:
            assert fresh.execute("SELECT max(load_kg) FROM march.trials").fetchone() == (41,)
        assert float(holder.communicate(b"\n")[0]) == 40  # its own snapshot
    assert site.value("SELECT max(load_kg) FROM march.trials") == 41
    assert read_only or site.value("SELECT answer FROM my_notes") == 42


def test_a_damaged_warehouse_is_kept_aside_and_rebuilt(site):
    tables = site.tables()
    site.home.warehouse.write_bytes(b"not a database")
    assert "`gait run` rebuilds it" in site.gait("sql", "SELECT 1").err
    assert site.run().status == 0
    assert site.tables() == tables
    assert (site.path / "gait.duckdb.unreadable").read_bytes() == b"not a database"


def test_a_client_of_duckdb_1_reads_it(finished):
    assert_an_old_client_reads_all(finished)


def test_the_helper_is_read_only(finished):
    with (
        open_warehouse(finished.path) as connection,
        pytest.raises(duckdb.Error, match="read-only"),
    ):
        connection.execute("DELETE FROM trials")


def test_every_table_view_and_column_has_a_comment(finished):
    for kind in ("tables", "views", "columns"):
        query = f"SELECT count(*), count(comment) FROM duckdb_{kind}() WHERE database_name = 'gait'"
        [(every, commented)] = finished.query(f"{query} AND NOT internal")
        assert every == commented >= 20


def test_the_data_dictionary_is_current():
    assert (Path(__file__).parents[2] / "docs/data-dictionary.md").read_text() == data_dictionary()


@pytest.mark.parametrize("name", sql_files("examples"))
def test_the_example_queries_give_rows(finished, name):
    assert finished.query(sql_files("examples")[name].text.replace("sim_load", "march"))


@pytest.mark.parametrize(
    ("name", "fault"),
    [
        ("readable", "UPDATE recordings SET status = 'refused'"),
        ("rate", "UPDATE recordings SET rate_hz = 12"),
        ("gaps", "UPDATE recordings SET gap_s = duration_s"),
        ("clipping", "UPDATE recordings SET clipped_pct = 2"),
        ("gravity_and_orientation", "UPDATE recordings SET problem = 'but gravity shows -y'"),
        ("share_of_walking", "DELETE FROM walking_bouts"),
        ("finite_features", "UPDATE torso_features SET log_trace = 'nan'"),
    ],
)
def test_each_check_passes_and_can_fail(site, name, fault):
    with duckdb.connect(site.home.warehouse) as connection:
        check = sql_files("checks")[name].text, {"study": "march"}
        assert not connection.execute(*check).fetchall()
        assert connection.execute(fault).execute(*check).fetchall()
