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
from pathlib import Path
from typing import Any, Self

from gait_platform.errors import GaitError
from gait_platform.orchestration.instance import open_instance
from gait_platform.store import tracking
from gait_platform.store.files import BUNDLED, stamp
from gait_platform.store.home import Home

HOST = "127.0.0.1"
_STOP_S = 15
_HEALTH = {"dagster": "/server_info", "mlflow": "/health"}
_RELOAD = "mutation { reloadWorkspace { __typename } }"
_LOCATIONS = """{ workspaceOrError { ... on Workspace { locationEntries { name locationOrLoadError {
    ... on PythonError { message causes { message } } } } } } }"""
# An installed command, whether or not its folder is on the PATH.
_COMMAND = """import sys; from importlib.metadata import entry_points
del sys.argv[0]; entry_points(group="console_scripts")[sys.argv[0]].load()()"""


class Services:
    def __init__(self, home: Home, ports: dict[str, int], definitions: Path | None = None) -> None:
        """`ports` are those of "dagster" and, unless the team has a server, "mlflow".
        `definitions` is a user's own file of Dagster definitions."""
        self.home, self.ports, self._definitions = home, ports, definitions
        self._children: dict[str, subprocess.Popen[bytes]] = {}
        self._served = self._descriptions()

    def __enter__(self) -> Self:
        for name, port in self.ports.items():
            _require_free(name, port)
        with self.home.lock("work") if self._is_new() else nullcontext():
            tracking.connect(self.home)
            with open_instance(self.home) as instance:
                self._dagster_home = instance.root_directory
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
        """Each leads a process group, so that what it started goes with it."""
        self._signal(signal.SIGTERM)
        deadline = time.monotonic() + _STOP_S
        for child in self._children.values():
            with suppress(subprocess.TimeoutExpired):
                child.wait(max(deadline - time.monotonic(), 0))
        self._signal(signal.SIGKILL)

    def are_ready(self) -> bool:
        return all(self._ask(name, _HEALTH[name]) is not None for name in self.ports)

    def load_errors(self) -> list[str]:
        """Why code in Dagster's workspace could not be loaded."""
        answer = json.loads(self._ask("dagster", "/graphql", _LOCATIONS) or "{}")
        entries = answer.get("data", {}).get("workspaceOrError", {}).get("locationEntries", [])
        return [
            f"Dagster could not load {entry['name']}: {_last_cause(entry['locationOrLoadError'])}"
            for entry in entries
            if entry["locationOrLoadError"]
        ]

    def tend(self) -> None:
        """Raises GaitError if one has stopped. Reloads the UI when the studies have changed."""
        for name, child in self._children.items():
            if child.poll() is not None:
                raise GaitError(f"{name} has stopped. {self.home.logs / name}.log says why.")
        if (now := self._descriptions()) != self._served and self._ask(
            "dagster", "/graphql", _RELOAD
        ):
            self._served = now

    def _is_new(self) -> bool:
        return not (self.home.mlflow / "store.json").exists()

    def _descriptions(self) -> object:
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
                "GAIT_MLFLOW_PORT": str(self.ports.get("mlflow", "")),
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
        with (self.home.logs / f"{name}.log").open("wb") as log:
            self._children[name] = subprocess.Popen(
                [sys.executable, "-c", _COMMAND, *map(str, command)],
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

    def _ask(self, name: str, path: str, query: str | None = None) -> bytes | None:
        """The answer, to a GraphQL query if one is given; None if there is none."""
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


def _last_cause(error: dict[str, Any]) -> str:
    return str([error, *error["causes"]][-1]["message"]).strip()


def _require_free(name: str, port: int) -> None:
    try:
        socket.create_server((HOST, port)).close()
    except OSError as error:
        raise GaitError(
            f"port {port} cannot be used: {os.strerror(error.errno or 0).lower()}. Stop what has "
            f"it, or choose another with --{name}-port."
        ) from None
