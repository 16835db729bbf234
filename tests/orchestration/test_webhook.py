"""Alerts and failed runs, posted to a server on loopback."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import dagster as dg
import pytest

from gait_platform.orchestration import build_definitions
from gait_platform.pipeline import notify
from tests.homes import free_port

pytestmark = pytest.mark.slow


class Receiver(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        self.server.received.append(json.loads(body))
        self.send_response(self.server.statuses.pop(0) if self.server.statuses else 204)
        self.send_header("Location", "/elsewhere")
        self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture
def server(site, monkeypatch):
    monkeypatch.setattr(notify, "_WAITS_S", (0, 0, 0))
    with HTTPServer(("127.0.0.1", 0), Receiver) as server:
        server.received, server.statuses = [], []
        server.url = f"http://127.0.0.1:{server.server_port}/secret"
        site.home.settings_file.write_text(f"webhook_url: {server.url}")
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


def test_it_is_off_by_default(finished):
    assert [sensor.name for sensor in build_definitions(finished.path).sensors] == [
        "new_recordings"
    ]
    assert not (finished.path / "webhook").exists()


def test_alerts_are_sent_once_and_name_nobody(site, server):
    for _ in range(2):
        assert site.run().status == 0
    [message] = server.received
    assert message["counts"] == {"overload": site.value("SELECT count(*) FROM alerts")}
    assert message["text"].startswith("march (simulated): ")
    assert "s01" not in json.dumps(message)
    assert "2025-01" not in json.dumps(message)


@pytest.mark.parametrize(("detail", "has_message"), [("subject", False), ("full", True)])
def test_the_study_says_how_much_is_sent(site, server, detail, has_message):
    site.edit("study.yaml", "sensors:", f"webhook_detail: {detail}\nsensors:")
    assert notify.deliver(site.home, server.url) is None
    first = server.received[0]["alerts"][0]
    assert (first["subject"], first["kind"]) == ("s01", "overload")
    assert ("message" in first, "value" in first) == (has_message, has_message)


@pytest.mark.parametrize("status", [503, 307])
def test_a_refused_message_is_tried_again_now_and_in_the_next_run(site, server, status):
    server.statuses = [status] * 4
    done = site.run()
    assert (done.status, len(server.received)) == (0, 3)
    assert f"status {status}" in done.err
    assert "secret" not in done.err + done.out
    for _ in range(2):
        assert "webhook" not in site.run().err
    assert server.received == server.received[:1] * 5


def test_a_failure_waits_while_the_server_is_down(site, server):
    notify.note_failure(site.home, "march", "run 1")
    warning = notify.deliver(site.home, f"http://127.0.0.1:{free_port()}/secret")
    assert "could not be reached" in warning
    assert "secret" not in warning
    notify.deliver(site.home, server.url)
    assert [message["event"] for message in server.received] == ["run_failed", "alerts"]


def test_a_failed_command_and_a_failed_nightly_run_are_each_sent_once(site, server, instance):
    site.edit("study.yaml", "sensors:", "snesors:")
    assert site.gait("run").status == 2
    defs = build_definitions(site.path)
    nightly = defs.resolve_job_def("march_retrain")
    run_id = nightly.execute_in_process(instance=instance, raise_on_error=False).run_id
    for _ in range(2):
        context = dg.build_sensor_context(instance=instance, definitions=defs)
        defs.resolve_sensor_def("webhook").evaluate_tick(context)
    assert [message["event"] for message in server.received] == ["run_failed"] * 2
    assert server.received[1]["id"] == run_id


def test_what_was_sent_about_a_person_is_erased_with_them(site, server):
    notify.deliver(site.home, server.url)
    site.keep_trials("subject != 's01'")
    lines = (site.study / "subjects.csv").read_text().splitlines(keepends=True)
    (site.study / "subjects.csv").write_text("".join(x for x in lines if not x.startswith("s01")))
    ledger = site.path / "webhook/march.json"
    assert "s01" in ledger.read_text()
    assert site.gait("forget", "march", "--subject", "s01", "--yes").status == 0
    assert "s01" not in ledger.read_text()
