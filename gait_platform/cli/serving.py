"""gait up."""

import signal
import threading
from pathlib import Path

from filelock import Timeout

from gait_platform.cli.output import complain, say
from gait_platform.errors import GaitError
from gait_platform.orchestration.services import HOST, Services
from gait_platform.store import tracking
from gait_platform.store.home import Home
from gait_platform.store.settings import read_settings


def up(
    home: Home, dagster_port: int | None, mlflow_port: int | None, definitions: Path | None
) -> None:
    settings, stop = read_settings(home.create()), threading.Event()
    ports = {
        "dagster": dagster_port or settings.dagster_port,
        "mlflow": mlflow_port or settings.mlflow_port,
    }
    if settings.mlflow_tracking_uri:
        del ports["mlflow"]
    if definitions and not definitions.is_file():
        raise GaitError(f"{definitions} is not a file. Give --definitions a Python file.")
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda *_: stop.set())
    try:
        held = home.lock("up").acquire(timeout=0)
    except Timeout:
        raise GaitError(
            f"`gait up` is already running for {home.path}. Stop that one first."
        ) from None
    say(f"Starting for {home.path} ...")
    with held, Services(home, ports, definitions and definitions.resolve()) as services:
        while not services.are_ready() and not stop.wait(0.5):
            services.tend()
        if not stop.is_set():
            say(f"Dagster  http://{HOST}:{ports['dagster']}")
            port = ports.get("mlflow")
            say(f"MLflow   {f'http://{HOST}:{port}' if port else tracking.ui_url(home)}")
            say(f"Reports  {home.reports / 'index.html'}\nLogs     {home.logs}")
            say("New recordings are scored on arrival; models retrain nightly. Ctrl-C stops.")
            complain(*services.load_errors(), kind="problem")
        while not stop.wait(1):
            services.tend()
