"""Chooses the ports for `gait up`."""

import socket
from collections.abc import Mapping
from contextlib import ExitStack

from gait_platform.errors import GaitError
from gait_platform.store.settings import HomeSettings

HOST = "127.0.0.1"


def choose_ports(asked: Mapping[str, int | None], settings: HomeSettings) -> dict[str, int]:
    """Returns each service's port. A port that the user chose must be free, whereas a default port
    that is busy is replaced by a free one."""
    chosen = {n for n, port in asked.items() if port or f"{n}_port" in settings.model_fields_set}
    ports = {}
    with ExitStack() as held:  # keep each port bound, so that no two services get the same one
        for name in sorted(asked, key=lambda name: name not in chosen):
            port = asked[name] or getattr(settings, f"{name}_port")
            try:
                listener = _listen(port)
            except OSError as error:
                if name in chosen:
                    raise GaitError(
                        f"port {port} cannot be used: {error.strerror}. Stop the program using it, "
                        f"or choose another with --{name}-port."
                    ) from None
                listener = socket.create_server((HOST, 0))
            ports[name] = held.enter_context(listener).getsockname()[1]
    return ports


def _listen(port: int) -> socket.socket:
    """Binds a port, after probing it: macOS allows binding to loopback even when another program
    listens on that port on all addresses."""
    with socket.socket() as probe:
        probe.settimeout(1)
        if not probe.connect_ex((HOST, port)):
            raise OSError(0, "another program listens on it")
    return socket.create_server((HOST, port))
