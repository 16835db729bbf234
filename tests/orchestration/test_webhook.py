"""Alerts and failed runs, posted to a server on loopback."""

import json
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import dagster as dg
import pytest

from gait_platform.cli import serving
from gait_platform.errors import GaitError
from gait_platform.orchestration import build_definitions
from gait_platform.pipeline import last_run, notify, webhook
from tests.homes import free_port

pytestmark = pytest.mark.slow

SLOW, TIMEOUT_S = "no answer in time", 1


class Receiver(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        self.server.received.append(json.loads(body))
        self.answer()

    def do_GET(self):
        self.server.received.append(self.path)
        self.answer()

    def answer(self):
        if (status := self.server.statuses.pop(0) if self.server.statuses else 204) == SLOW:
            time.sleep(2 * TIMEOUT_S)
            return
        self.send_response(status)
        self.send_header("Location", "/elsewhere")
        self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture
def server(site, monkeypatch):
    monkeypatch.setattr(webhook, "_WAITS_S", (0, 0, 0))
    monkeypatch.setattr(webhook, "_TIMEOUT_S", TIMEOUT_S)
    with ThreadingHTTPServer(("127.0.0.1", 0), Receiver) as server:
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
    assert notify.deliver(site.home) is None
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


def test_a_failure_waits_while_the_server_is_down(site, server, monkeypatch):
    notify.note_failure(site.home, "march", "run 1")
    with monkeypatch.context() as patch:
        patch.setenv("GAIT_WEBHOOK_URL", f"http://127.0.0.1:{free_port()}/secret")
        warning = notify.deliver(site.home)
    assert "could not be reached" in warning
    assert "secret" not in warning
    notify.deliver(site.home)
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
    notify.deliver(site.home)
    site.keep_trials("subject != 's01'")
    lines = (site.study / "subjects.csv").read_text().splitlines(keepends=True)
    (site.study / "subjects.csv").write_text("".join(x for x in lines if not x.startswith("s01")))
    ledger = site.path / "webhook/march.json"
    assert "s01" in ledger.read_text()
    assert site.gait("forget", "march", "--subject", "s01", "--yes").status == 0
    assert "s01" not in ledger.read_text()


def tick(site, instance, sensor="webhook"):
    defs = build_definitions(site.path)
    context = dg.build_sensor_context(instance=instance, definitions=defs)
    return defs.resolve_sensor_def(sensor).evaluate_tick(context)


def test_after_a_lost_answer_no_alert_comes_under_a_second_id(site, server):
    site.edit("study.yaml", "sensors:", "webhook_detail: subject\nsensors:")
    server.statuses = [SLOW, 500, 500]
    assert notify.deliver(site.home)
    with site.trials() as trials:  # a new alert arrives before the first is accepted
        trials.loc[len(trials)] = trials.iloc[-1].to_dict() | {"day": "2025-01-20"}
    site.update()
    assert notify.deliver(site.home) is None
    ids = {}
    for message in server.received:
        for alert in message["alerts"]:
            ids.setdefault((alert["subject"], alert["day"]), set()).add(message["id"])
    assert set(ids) == set(site.query("SELECT subject, day::VARCHAR FROM alerts"))
    assert {len(own) for own in ids.values()} == {1}
    assert len({message["id"] for message in server.received}) == 2


def test_a_renamed_person_is_not_alerted_again(site, server):
    notify.deliver(site.home)
    with site.trials() as trials:
        trials["subject"] = trials["subject"].replace("s01", "q01")
    site.edit("subjects.csv", "s01", "q01")
    assert site.run().status == 0
    assert site.value("SELECT count(*) FROM alerts WHERE subject = 'q01'") > 0
    assert len(server.received) == 1


def refuse_a_recording(site, instance):
    (site.study / "s01/2025-01-07_shift.csv").write_text("nothing")
    run_unattended_twice(site, instance)


def lose_a_recording(site, instance):
    (site.study / "s01/2025-01-07_shift.csv").unlink()
    run_unattended_twice(site, instance)


def run_unattended_twice(site, instance):
    job = build_definitions(site.path).resolve_job_def("march_score")
    assert all(job.execute_in_process(instance=instance).success for _ in range(2))


def leave_a_killed_run(site, instance):
    record = last_run.read(site.home, "march") | {"running": "a run"}
    last_run.path_of(site.home, "march").write_text(json.dumps(record))


def stop_a_service(site, instance):
    with pytest.raises(GaitError), serving._recorded(site.home, None):
        raise GaitError("daemon has stopped.")


@pytest.mark.parametrize(
    ("happen", "reason"),
    [
        (refuse_a_recording, "problems"),
        (lose_a_recording, "problems"),
        (leave_a_killed_run, "killed"),
        (stop_a_service, "stopped"),
    ],
)
def test_unattended_trouble_arrives_under_one_id(site, server, instance, happen, reason):
    notify.deliver(site.home)
    server.received.clear()
    server.statuses = [SLOW, 500, 500, 503]
    happen(site, instance)
    for _ in range(3):
        tick(site, instance)
    assert server.received == server.received[:1] * 5
    assert (server.received[0]["event"], server.received[0]["reason"]) == ("run_failed", reason)
    status = site.gait("status", "--json")
    assert (status.status, status.json["studies"]["march"]["unsent_notifications"]) == (1, 0)


def test_the_heartbeat_comes_from_the_daemon_and_from_a_run(site, server, instance):
    site.home.settings_file.write_text(f"heartbeat_url: {server.url}")
    server.statuses = [SLOW, 500, 500]
    assert "answered with status 500" in tick(site, instance, "heartbeat").skip_message
    assert "heartbeat" not in site.run().err
    assert server.received == ["/secret"] * 4


def test_teams_gets_an_adaptive_card_and_discord_its_own_field(site, server, monkeypatch):
    for name in ("teams", "discord"):
        monkeypatch.setenv("GAIT_WEBHOOK_FORMAT", name)
        notify.note_failure(site.home, "march", name)
        notify.deliver(site.home)
    [attachment] = server.received[0]["attachments"]
    assert attachment["contentType"] == "application/vnd.microsoft.card.adaptive"
    assert attachment["content"]["body"][0]["text"].startswith("A run of march failed.")
    assert server.received[-1]["content"].endswith("(id discord)")
    hosts = ["discord.com", "prod-1.westus.logic.azure.com", "notdiscord.com"]
    assert [webhook.format_for(f"https://{host}/x") for host in hosts] == [
        "discord",
        "teams",
        "json",
    ]
