"""Implements `gait up`, which runs the Dagster, MLflow and report servers."""

import signal
import threading
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from filelock import Timeout

from gait_platform.cli.output import complain, say
from gait_platform.errors import GaitError
from gait_platform.orchestration.ports import HOST, choose_ports
from gait_platform.orchestration.report_server import serving_reports
from gait_platform.orchestration.services import Services
from gait_platform.pipeline import notify
from gait_platform.store import tracking
from gait_platform.store.files import write_json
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
        up_lock = home.lock("up").acquire(timeout=1)  # `gait status` takes it for a moment
    except Timeout:
        raise GaitError(
            f"`gait up` is already running for {home.path}. Stop that one first."
        ) from None
    say(f"Starting for {home.path} ...")
    with up_lock, ExitStack() as started:
        ports = choose_ports(asked_ports, settings)
        started.enter_context(serving_reports(home.reports, reports_port := ports.pop("reports")))
        started.enter_context(_recorded(home, ports.get("mlflow")))
        services = started.enter_context(
            Services(home, ports, definitions and definitions.resolve())
        )
        while not services.are_ready() and not stop.wait(0.5):
            services.tend()
        if not stop.is_set():
            say(f"Dagster  http://{HOST}:{ports['dagster']}")
            say(f"MLflow   {tracking.ui_url(home)}")
            say(f"Reports  http://{HOST}:{reports_port}\nLogs     {home.logs}")
            say("New recordings are scored on arrival; models retrain nightly. Ctrl-C stops.")
            complain(*services.load_errors(), kind="problem")
        while not stop.wait(1):
            services.tend()


@contextmanager
def _recorded(home: Home, mlflow_port: int | None) -> Iterator[None]:
    """Records the port for links to MLflow, and whether the services were stopped on purpose."""
    record = {"mlflow_port": mlflow_port} if mlflow_port else {}
    write_json(home.services_record, record | {"is_up": True})
    try:
        yield
    except (GaitError, OSError):
        for study in home.studies:
            notify.note_failure(home, study, str(uuid.uuid4()), "stopped")
        complain(*filter(None, [notify.deliver(home)]), kind="warning")
        raise
    write_json(home.services_record, record | {"is_up": False})
