import http.client
import socket
from contextlib import closing

import pytest

from gait_platform.errors import GaitError
from gait_platform.orchestration.ports import choose_ports
from gait_platform.orchestration.report_server import serving_reports
from gait_platform.store.settings import HomeSettings
from tests.homes import free_port


def status(port, path, **headers):
    with closing(http.client.HTTPConnection("127.0.0.1", port)) as connection:
        connection.request("GET", path, headers=headers)
        return connection.getresponse().status


def test_only_pages_in_the_folder_are_served_and_only_by_a_local_name(tmp_path):
    (tmp_path / "reports/study").mkdir(parents=True)
    for name in ("outside.html", "reports/index.html", "reports/study/pages.json"):
        (tmp_path / name).write_text("text")
    with serving_reports(tmp_path / "reports", port := free_port()):
        assert status(port, "/") == 200
        assert status(port, "/", Host="elsewhere.invalid") == 403
        for path in ("/study/", "/study/pages.json", "/../outside.html", "/%2e%2e/outside.html"):
            assert status(port, path) == 404


def test_a_default_port_gives_way_and_a_chosen_one_does_not():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        taken = listener.getsockname()[1]
        as_default = HomeSettings.model_construct(set(), mlflow_port=taken)
        assert choose_ports({"mlflow": None}, as_default)["mlflow"] != taken
        for asked, settings in ((taken, as_default), (None, HomeSettings(mlflow_port=taken))):
            with pytest.raises(GaitError, match=f"port {taken} cannot be used.*--mlflow-port"):
                choose_ports({"mlflow": asked}, settings)
