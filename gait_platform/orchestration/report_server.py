"""Serves a home's reports to the local machine only."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from http import HTTPStatus
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from gait_platform.orchestration.ports import HOST


@contextmanager
def serving_reports(folder: Path, port: int) -> Iterator[None]:
    with ThreadingHTTPServer((HOST, port), partial(_Pages, directory=str(folder))) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield
        finally:
            server.shutdown()


class _Pages(SimpleHTTPRequestHandler):
    def send_head(self) -> Any:
        # Prevents DNS rebinding, by which a web site could read the reports.
        if self.headers.get("Host", "").partition(":")[0] not in (HOST, "localhost"):
            return self.send_error(HTTPStatus.FORBIDDEN)
        if not urlsplit(self.path).path.endswith(("/", ".html")):
            return self.send_error(HTTPStatus.NOT_FOUND)
        return super().send_head()

    def list_directory(self, path: Any) -> None:
        self.send_error(HTTPStatus.NOT_FOUND, "No report is here yet")

    def end_headers(self) -> None:
        self.send_header("Cache-Control", "no-store")
        super().end_headers()

    def log_message(self, format: str, *args: Any) -> None:
        """Logs nothing, because a path may name a subject."""
