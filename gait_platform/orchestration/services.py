"""Dagster's UI and daemon and MLflow's UI, as child processes on loopback."""

import http.client
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import nullcontext, suppress
from typing import Self

from gait_platform.errors import GaitError
from gait_platform.orchestration.instance import open_instance
from gait_platform.store import tracking
from gait_platform.store.files import BUNDLED, stamp
from gait_platform.store.home import Home

HOST = "127.0.0.1"
_STOP_S = 15


class Services:
    def __init__(self, home: Home, ports: dict[str, int]) -> None:
        """`ports` are those of "dagster" and "mlflow"."""
        self.home, self.ports = home, ports
        self._children: dict[str, subprocess.Popen[bytes]] = {}
        self._served = self._descriptions()

    def __enter__(self) -> Self:
        for name, port in self.ports.items():
            _require_free(name, port)
        with self.home.lock("work") if self._is_new() else nullcontext():
            tracking.connect(self.home)
            with open_instance(self.home) as instance:
                self._dagster_home = instance.root_directory
        workspace = shutil.copyfile(
            BUNDLED / "workspace.yaml", self.home.dagster / "workspace.yaml"
        )
        dagster, mlflow = (str(self.ports[name]) for name in ("dagster", "mlflow"))
        self._start("dagster", "dagster_webserver", "-w", str(workspace), "-h", HOST, "-p", dagster)
        self._start("daemon", "dagster._daemon", "run", "-w", str(workspace))
        self._start(
            "mlflow",
            "mlflow",
            "server",
            "--host",
            HOST,
            "--port",
            mlflow,
            "--workers",
            "1",
            "--no-serve-artifacts",
        )
        return self

    def __exit__(self, *_: object) -> None:
        """Each leads a process group, so that what it started goes with it."""
        self._signal(signal.SIGTERM)
        deadline = time.monotonic() + _STOP_S
        for child in self._children.values():
            with suppress(subprocess.TimeoutExpired):
                child.wait(max(deadline - time.monotonic(), 0))
        self._signal(signal.SIGKILL)

    def are_ready(self) -> bool:
        return self._answers("dagster", "/server_info") and self._answers("mlflow", "/health")

    def tend(self) -> None:
        """Raises GaitError if one has stopped. Reloads the UI when the studies have changed."""
        for name, child in self._children.items():
            if child.poll() is not None:
                raise GaitError(f"{name} has stopped. {self.home.logs / name}.log says why.")
        reload = json.dumps({"query": "mutation { reloadWorkspace { __typename } }"})
        if (now := self._descriptions()) != self._served and self._answers(
            "dagster", "/graphql", reload
        ):
            self._served = now

    def _is_new(self) -> bool:
        return not (self.home.mlflow / "store.json").exists()

    def _descriptions(self) -> object:
        paths = [self.home.settings_file, self.home.record]
        for folder in self.home.studies.values():
            paths += [folder / "study.yaml", *folder.glob("trials.*"), *folder.glob("subjects.*")]
        return {path: stamp(path)[0] for path in paths}

    def _start(self, name: str, module: str, *arguments: str) -> None:
        environment = (
            os.environ
            | tracking.OFFLINE
            | {
                "GAIT_HOME": str(self.home.path),
                "GAIT_MLFLOW_PORT": str(self.ports["mlflow"]),
                "DAGSTER_HOME": self._dagster_home,
                # In the environment, where other users cannot see a password.
                "MLFLOW_BACKEND_STORE_URI": tracking.store_uri(self.home),
                "MLFLOW_DEFAULT_ARTIFACT_ROOT": tracking.artifacts_uri(self.home),
                "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
                "MLFLOW_ENABLE_AI_GATEWAY": "false",
                "PYTHONWARNINGS": "ignore:starlette.middleware.wsgi is deprecated",  # by MLflow
            }
        )
        self.home.logs.mkdir(exist_ok=True)
        with (self.home.logs / f"{name}.log").open("wb") as log:
            self._children[name] = subprocess.Popen(
                [sys.executable, "-m", module, *arguments],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                cwd=self.home.dagster,
                env=environment,
                start_new_session=True,
            )

    def _signal(self, number: int) -> None:
        for child in self._children.values():
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(child.pid, number)

    def _answers(self, name: str, path: str, body: str | None = None) -> bool:
        connection = http.client.HTTPConnection(HOST, self.ports[name], timeout=120)
        try:
            connection.request(
                "POST" if body else "GET", path, body, {"Content-Type": "application/json"}
            )
            return connection.getresponse().status == http.HTTPStatus.OK
        except (OSError, http.client.HTTPException):
            return False
        finally:
            connection.close()


def _require_free(name: str, port: int) -> None:
    try:
        socket.create_server((HOST, port)).close()
    except OSError as error:
        raise GaitError(
            f"port {port} cannot be used: {os.strerror(error.errno or 0).lower()}. Stop what has "
            f"it, or choose another with --{name}-port."
        ) from None
