"""Drives a bench from pytest through its HTTP API (docs/api.md). Run it with `pytest examples`.

`DCRIG` names the binary, if it is not on the PATH.
"""

import json
import os
import subprocess
import urllib.request
from collections.abc import Callable, Iterator
from typing import Any

import pytest

Post = Callable[..., Any]


@pytest.fixture
def post() -> Iterator[Post]:
    """Starts the paper's grid with four boards, paused, and gives a function that posts to its API.

    For real boards, drop --emulate-boards and give --listen the address that they connect to.
    """
    command = [os.environ.get("DCRIG", "dcrig"), "run", "paper-hil", "--clock", "virtual"]
    command += ["--emulate-boards", "--listen", "127.0.0.1:0", "--http", "127.0.0.1:0", "--paused"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as run:
        assert run.stderr is not None
        url = next(line.split()[-1] for line in run.stderr if line.startswith("Live view on"))
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))

        def send(route: str, **body: Any) -> Any:
            with direct.open(f"{url}api/{route}", json.dumps(body).encode()) as response:
                return json.load(response)

        yield send
        run.terminate()


def test_the_grid_holds_when_bus_14_loses_its_power(post: Post) -> None:
    before = post("advance", by="0.1 s")  # Past the black start.
    post("events", action="set_mode", buses=[14], mode="following")
    after = post("advance", by="90 ms")  # Up to just before the scenario's own events.

    currents = [next(bus["i"] for bus in state["buses"] if bus["id"] == 14) for state in (before, after)]
    assert abs(currents[0]) > 10
    assert currents[1] == pytest.approx(0, abs=0.1)
    assert all(bus["v"] == pytest.approx(380, rel=0.05) for bus in after["buses"])
    assert all(board["missed"] == 0 for board in after["boards"])
