import re
import socket
import subprocess
from pathlib import Path

import pytest

from gfors.limits import Limits
from gfors_cli.stack import assign_devices
from gfors_service.settings import ServiceSettings
from gfors_worker.settings import WorkerSettings
from tests.stack import Stack, environment


@pytest.mark.parametrize(
    ("count", "gpus", "device", "expected"),
    [
        (None, 0, "auto", ["auto"]),
        (None, 3, "auto", ["cuda:0", "cuda:1", "cuda:2"]),
        (3, 2, "cuda", ["cuda:0", "cuda:1", "cuda:0"]),
        (None, 0, "cuda", ["cuda"]),
        (2, 2, "cpu", ["cpu", "cpu"]),
        (None, 2, "cuda:1", ["cuda:1"]),
    ],
)
def test_each_gpu_gets_a_worker(count, gpus, device, expected):
    assert assign_devices(count, gpus, device) == expected


def last_words(server, **env):
    ended = subprocess.run(server.command, env=environment(env), capture_output=True, text=True, timeout=240)
    assert ended.returncode == 2
    assert "Traceback" not in ended.stderr
    return ended.stderr.splitlines()[-1]


def test_a_port_in_use_ends_the_server_with_one_message(tmp_path):
    server = Stack(tmp_path, workers=0)
    with socket.create_server(("127.0.0.1", server.port)):
        assert f"cannot listen on 127.0.0.1:{server.port}" in last_words(server)


def test_a_bad_setting_is_named(tmp_path):
    assert "GFORS_MAX_STREAMS is not valid" in last_words(Stack(tmp_path), GFORS_MAX_STREAMS="many")


def test_the_manual_lists_each_setting_with_its_default():
    manual = (Path(__file__).parents[2] / "docs/operations.md").read_text()
    listed = dict(re.findall(r"^\| `GFORS_(\w+)` \| `?(.*?)`? ?\|", manual, re.MULTILINE))
    fields = ServiceSettings.model_fields | WorkerSettings.model_fields
    assert {name.lower() for name in listed} - Limits.model_fields.keys() == fields.keys()
    for name, field in fields.items():
        default = ",".join(field.default) if isinstance(field.default, tuple) else field.default
        assert listed[name.upper()] == ("" if default is None else str(default).lower()), name
