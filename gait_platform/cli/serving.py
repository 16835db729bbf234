"""Implements `gait up`, which runs the Dagster, MLflow and report servers."""

import signal
import threading
from contextlib import ExitStack
from pathlib import Path

from filelock import Timeout

from gait_platform.cli.output import complain, say
from gait_platform.errors import GaitError
from gait_platform.orchestration.ports import HOST, choose_ports
from gait_platform.orchestration.report_server import serving_reports
from gait_platform.orchestration.services import Services
from gait_platform.store import tracking
from gait_platform.store.home import Home
from gait_platform.store.opening import create_home
from gait_platform.store.settings import read_settings


def up(home: Home, asked_ports: dict[str, int | None], definitions: Path | None) -> None:
    settings, stop = read_settings(create_home(home)), threading.Event()
    if settings.mlflow_tracking_uri:
        del asked_ports["mlflow"]
    if definitions and not definitions.is_file():
        raise GaitError(f"{definitions} is not a file. Give --definitions a Python file.")
    for name in signal.Signals.__members__.keys() & {"SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"}:
        signal.signal(signal.Signals[name], lambda *_: stop.set())
    try:
        up_lock = home.lock("up").acquire(timeout=0)
    except Timeout:
        raise GaitError(
            f"`gait up` is already running for {home.path}. Stop that one first."
        ) from None
    say(f"Starting for {home.path} ...")
    with up_lock, ExitStack() as started:
        ports = choose_ports(asked_ports, settings)
        started.enter_context(serving_reports(home.reports, reports_port := ports.pop("reports")))
        services = started.enter_context(
            Services(home, ports, definitions and definitions.resolve())
        )
        while not services.are_ready() and not stop.wait(0.5):
            services.tend()
        if not stop.is_set():
            say(f"Dagster  http://{HOST}:{ports['dagster']}")
            port = ports.get("mlflow")
            say(f"MLflow   {f'http://{HOST}:{port}' if port else tracking.ui_url(home)}")
            say(f"Reports  http://{HOST}:{reports_port}\nLogs     {home.logs}")
            say("New recordings are scored on arrival; models retrain nightly. Ctrl-C stops.")
            complain(*services.load_errors(), kind="problem")
        while not stop.wait(1):
            services.tend()
