"""Runs Dagster's UI and daemon and MLflow's UI as child processes, on the loopback address."""

import http.client
import json
import os
import shutil
import subprocess
import sys
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any, Self

import psutil

from gait_platform.errors import GaitError
from gait_platform.orchestration.instance import instance_folder, open_instance
from gait_platform.orchestration.ports import HOST
from gait_platform.store import tracking
from gait_platform.store.files import BUNDLED, stamp
from gait_platform.store.home import Home
from gait_platform.store.settings import read_settings

_STOP_TIMEOUT_S = 15
_HEALTH = {"dagster": "/server_info", "mlflow": "/health"}
_RELOAD = "mutation { reloadWorkspace { __typename } }"
_LOCATIONS = """{ workspaceOrError { ... on Workspace { locationEntries { name locationOrLoadError {
    ... on PythonError { message causes { message } } } } } } }"""
# Runs an installed console script, whether or not its folder is on the PATH.
_COMMAND = """import sys; from importlib.metadata import entry_points
del sys.argv[0]; entry_points(group="console_scripts")[sys.argv[0]].load()()"""


class Services:
    def __init__(self, home: Home, ports: dict[str, int], definitions: Path | None = None) -> None:
        """`ports` are those of "dagster" and, unless the team has a server, "mlflow".
        `definitions` is a user's own file of Dagster definitions."""
        self.home, self.ports, self._definitions = home, ports, definitions
        self._children: dict[str, subprocess.Popen[bytes]] = {}
        self._seen: set[psutil.Process] = set()
        self._served = self._config_stamps()
        self._max_log_bytes = 1e6 * read_settings(home).max_log_mb

    def __enter__(self) -> Self:
        with self.home.lock("work") if self._is_new() else nullcontext():
            tracking.connect(self.home)
            with open_instance(self.home):
                self._dagster_home = str(instance_folder(self.home))
        if not (workspace := self.home.dagster / "workspace.yaml").exists():
            shutil.copyfile(BUNDLED / workspace.name, workspace)
        address = ["--host", HOST, "--port"]
        self._start(
            "dagster", "dagster-webserver", "-w", workspace, *address, self.ports["dagster"]
        )
        self._start("daemon", "dagster-daemon", "run", "-w", workspace)
        if "mlflow" in self.ports:
            options = ["--workers", 1, "--no-serve-artifacts"]
            self._start("mlflow", "mlflow", "server", *address, self.ports["mlflow"], *options)
        return self

    def __exit__(self, *_: object) -> None:
        """Stops the services and every process that they started."""
        processes = self._processes()
        for process in processes:
            with suppress(psutil.Error):
                process.terminate()
        for process in psutil.wait_procs(processes, _STOP_TIMEOUT_S)[1]:
            with suppress(psutil.Error):
                process.kill()

    def are_ready(self) -> bool:
        return all(self._request(name, _HEALTH[name]) is not None for name in self.ports)

    def load_errors(self) -> list[str]:
        """Returns a message for each code location that Dagster could not load."""
        answer = json.loads(self._request("dagster", "/graphql", _LOCATIONS) or "{}")
        entries = answer.get("data", {}).get("workspaceOrError", {}).get("locationEntries", [])
        return [
            f"Dagster could not load {entry['name']}: {_last_cause(entry['locationOrLoadError'])}"
            for entry in entries
            if entry["locationOrLoadError"]
        ]

    def tend(self) -> None:
        """Raises GaitError if a service has stopped. Rotates the logs, and reloads the UI if the
        studies have changed."""
        self._processes()
        for name, child in self._children.items():
            rotate(self.home.logs / f"{name}.log", self._max_log_bytes)
            if child.poll() is not None:
                raise GaitError(f"{name} has stopped. {self.home.logs / name}.log says why.")
        if (now := self._config_stamps()) != self._served and self._request(
            "dagster", "/graphql", _RELOAD
        ):
            self._served = now

    def _is_new(self) -> bool:
        return not (self.home.mlflow / "store.json").exists()

    def _config_stamps(self) -> object:
        paths = [self.home.settings_file, self.home.record, *filter(None, [self._definitions])]
        for folder in self.home.studies.values():
            paths += [folder / "study.yaml", *folder.glob("trials.*"), *folder.glob("subjects.*")]
        return {path: stamp(path)[0] for path in paths}

    def _start(self, name: str, *command: object) -> None:
        environment = (
            os.environ
            | tracking.OFFLINE
            | {
                "GAIT_HOME": str(self.home.path),
                "GAIT_DEFINITIONS": str(self._definitions or ""),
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
        with (self.home.logs / f"{name}.log").open("ab") as log:
            self._children[name] = subprocess.Popen(
                [sys.executable, "-c", _COMMAND, *map(str, command)],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                cwd=self.home.dagster,
                env=environment,
                # Detach from the terminal, on POSIX and Windows, so that only we stop them.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
        self._seen.add(psutil.Process(self._children[name].pid))

    def _processes(self) -> list[psutil.Process]:
        """Returns the services and their descendants, including any whose parent has since died."""
        for process in [p for p in self._seen if p.pid in {c.pid for c in self._children.values()}]:
            with suppress(psutil.Error):
                self._seen.update(process.children(recursive=True))
        self._seen = {process for process in self._seen if process.is_running()}
        return list(self._seen)

    def _request(self, name: str, path: str, query: str | None = None) -> bytes | None:
        """Returns the response body, or None on failure. A `query` is posted as GraphQL."""
        connection = http.client.HTTPConnection(HOST, self.ports[name], timeout=120)
        body = query and json.dumps({"query": query})
        try:
            connection.request(
                "POST" if body else "GET", path, body, {"Content-Type": "application/json"}
            )
            response = connection.getresponse()
            return response.read() if response.status == http.HTTPStatus.OK else None
        except (OSError, http.client.HTTPException):
            return None
        finally:
            connection.close()


def rotate(log: Path, max_bytes: float) -> None:
    """Copies a full log to <name>.1 and empties it, since its service keeps the file open."""
    with suppress(OSError):  # a failed rotation must not stop the services
        if log.stat().st_size > max_bytes:
            shutil.copyfile(log, log.with_name(f"{log.name}.1"))
            os.truncate(log, 0)


def _last_cause(error: dict[str, Any]) -> str:
    return str([error, *error["causes"]][-1]["message"]).strip()
