"""`gait up` with its real daemon, and a real browser on its pages."""

import contextlib
import http.client
import json
import re
import signal
import subprocess
from urllib.parse import urlsplit

import dagster as dg
import psutil
import pytest
from playwright.sync_api import expect

from gait_platform.orchestration.instance import open_instance
from gait_platform.store.files import BUNDLED
from tests.browser import PATIENCE_MS, browser_page
from tests.homes import GAIT, Site, free_port, wait_for

pytestmark = pytest.mark.slow

MINE = """import dagster as dg
@dg.asset(deps=[["march", "tables"]], automation_condition=dg.AutomationCondition.missing())
def mine(): pass
defs = dg.Definitions([mine])"""
SCHEDULES = (
    "{ repositoriesOrError { ... on RepositoryConnection { nodes { schedules { name } } } } }"
)


class Up:
    def __init__(self, site):
        self.site, self.ports = site, [free_port(), free_port()]
        options = ["--dagster-port", str(self.ports[0]), "--mlflow-port", str(self.ports[1])]
        options += ["--definitions", site.path / "mine.py"]
        self.process = subprocess.Popen(
            [*GAIT, "up", "--home", site.path, *options],
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        self.said = ""
        while "Ctrl-C" not in self.said and self.process.poll() is None:
            self.said += self.process.stdout.readline()
        self.instance = open_instance(site.home)

    def runs(self, **filters):
        return self.instance.get_runs(dg.RunsFilter(**filters))

    def wait_for_success(self, count=1, **filters):
        def succeeded():
            runs = self.runs(**filters)
            assert not any(run.is_failure for run in runs)
            return sum(run.is_success for run in runs) >= count and runs

        return wait_for(succeeded)

    def graphql(self, query):
        connection = http.client.HTTPConnection("127.0.0.1", self.ports[0])
        with contextlib.closing(connection):
            body = json.dumps({"query": query})
            connection.request("POST", "/graphql", body, {"Content-Type": "application/json"})
            return connection.getresponse().read().decode()

    def stop(self):
        self.process.send_signal(signal.SIGINT)
        return self.process.communicate()[0]


@pytest.fixture(scope="module")
def up(finished, tmp_path_factory):
    site = finished.copy(tmp_path_factory.mktemp("up") / "home")
    site.edit("study.yaml", "sensors:", "discover: 'in/{subject}/{day}/{trial}.csv'\nsensors:")
    site.home.settings_file.write_text("settle_s: 1\nnightly_at: 0 0 29 2 *\nmax_log_mb: 0.002")
    (site.path / "mine.py").write_text(MINE)
    workspace = site.home.dagster / "workspace.yaml"
    workspace.write_text((BUNDLED / workspace.name).read_text() + "# edited by a user\n")
    services = Up(site)
    try:
        assert services.process.poll() is None, services.said
        yield services
    finally:
        if services.process.poll() is None:
            services.stop()


def test_a_report_opens_with_no_error_and_no_request(finished):
    with browser_page() as page:
        errors, requests = [], []
        page.on("console", lambda message: errors.append(message.text))
        page.on("pageerror", errors.append)
        page.on("request", lambda request: requests.append(urlsplit(request.url).scheme))
        page.goto((finished.home.reports / "index.html").as_uri())
        page.get_by_role("link", name="load: Load estimation").click()
        page.wait_for_load_state()
        expect(page.get_by_text("the data are simulated")).to_be_visible()
        widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
    assert len(widths) >= 3
    assert all(widths)
    assert (errors, set(requests)) == ([], {"file"})


def test_a_users_code_is_served_and_their_workspace_is_kept(up):
    assets = up.graphql("{ assetNodes { assetKey { path } } }")
    assert '["mine"]' in assets
    assert '["march","tables"]' in assets
    assert "# edited by a user" in (up.site.home.dagster / "workspace.yaml").read_text()


def test_a_users_automation_condition_runs_their_asset(up):
    wait_for(lambda: up.instance.get_latest_materialization_event(dg.AssetKey("mine")))


def test_a_backup_while_it_runs_restores_to_the_same_home(up, tmp_path):
    assert up.site.gait("status", "--json").json["is_up"]
    assert up.site.gait("backup", tmp_path / "backup.tar").status == 0
    restored = Site(tmp_path / "home")
    assert restored.gait("restore", tmp_path / "backup.tar").status == 0
    done = restored.gait("run", "--json")
    assert (done.status, done.json["partitions_computed"], done.json["models_trained"]) == (0, 0, 0)


def test_the_reports_are_served_and_the_index_leads_to_a_subject(up):
    with browser_page() as page:
        page.goto(re.search(r"Reports\W+(http\S+)", up.said)[1])
        page.get_by_role("link", name="Overview").click()
        page.get_by_role("link", name="s02").first.click()
        expect(page.get_by_role("heading", name="Subject s02")).to_be_visible()


def test_a_dropped_file_is_processed_and_scored(up):
    folder = up.site.study / "in/guest/2025-02-01"
    folder.mkdir(parents=True)
    lines = (up.site.study / "s02/2025-01-06_walk2.csv").read_text().splitlines(keepends=True)
    (folder / "errand.csv").write_text("".join(lines[:1] + lines[41:]))  # a copy is not new
    query = "SELECT kind, model_version, value > 30 FROM predictions WHERE subject = 'guest'"
    assert wait_for(lambda: up.site.query(query)) == [("scored", 1, True)]
    events = up.instance.fetch_materializations(dg.AssetKey(["march", "recordings"]), 100).records
    assert (len(events), events[0].partition_key) == (8, "guest_2025-02-01")


def test_the_ui_materialises_one_partition_and_a_backfill_as_one_run(up):
    asset = f"http://127.0.0.1:{up.ports[0]}/assets/march/frames"
    with browser_page() as page:
        page.goto(f"{asset}?view=partitions")
        page.get_by_role("button", name="Materialize").first.click()
        dialog = page.get_by_role("dialog")
        dialog.get_by_text("Select a partition or create one").click()
        page.get_by_text("s02_2025-01-06").locator("visible=true").last.click()
        page.get_by_text("Launch runs to materialize").click()
        dialog.get_by_role("button", name="Launch").click()
        [run] = up.wait_for_success(tags={"dagster/partition": "s02_2025-01-06"})
        page.goto(f"http://127.0.0.1:{up.ports[0]}/runs/{run.run_id}")
        expect(page.get_by_text("Success", exact=True).first).to_be_visible(timeout=PATIENCE_MS)

        page.goto(f"{asset}?view=partitions")
        page.get_by_role("button", name="Materialize").first.click()
        dialog.get_by_role("button", name="All", exact=True).click()
        dialog.get_by_role("button", name="Launch").click()
        [backfill] = wait_for(up.instance.get_backfills)
    wait_for(
        lambda: up.instance.get_backfill(backfill.backfill_id).status.name.startswith("COMPLETED")
    )
    assert up.instance.get_backfill(backfill.backfill_id).status.name == "COMPLETED_SUCCESS"
    assert len(up.runs(tags={"dagster/backfill": backfill.backfill_id})) == 1


def test_a_new_study_appears_and_the_schedule_retrains_once(up, tmp_path):
    with up.site.trials() as trials:
        trials.loc[1, "load_kg"] = "21"
    up.site.home.settings_file.write_text("settle_s: 1\nnightly_at: '* * * * *'")
    nightly = {"tags": {"dagster/schedule_name": "march_nightly"}}
    up.wait_for_success(**nightly)
    assert up.site.registry.champion().number == 2

    (tmp_path / "study.yaml").write_text("name: later\nsensors: {chest: {}}")
    (tmp_path / "trials.csv").write_text("subject,day,trial,chest\n")
    up.site.home.register("later", tmp_path)
    wait_for(lambda: "later_nightly" in up.graphql(SCHEDULES))

    up.wait_for_success(2, **nightly)
    assert up.site.registry.latest().number == 2


def test_nothing_listens_beyond_loopback_and_one_interrupt_stops_all(up):
    family = psutil.Process(up.process.pid).children(recursive=True)
    addresses = set()
    for process in family:
        with contextlib.suppress(psutil.NoSuchProcess):
            for link in process.net_connections():
                addresses.update(end.ip for end in (link.laddr, link.raddr) if end)
    assert addresses == {"127.0.0.1"}
    assert up.site.gait("up").status == 2
    assert (up.stop(), up.process.returncode) == ("", 0)
    assert "warn" not in up.said.lower()
    psutil.wait_procs(family, timeout=30)
    assert not [p for p in family if p.is_running() and p.status() != psutil.STATUS_ZOMBIE]
    assert (up.site.home.logs / "daemon.log.1").exists()
    assert "stopped unexpectedly" not in up.site.gait("status").out
    for log in up.site.home.logs.iterdir():
        assert "Warning:" not in log.read_text()
