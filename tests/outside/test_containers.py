"""The images and the compose bench, on the real Docker engine.

docker/prepare builds a static dcrig for them, unless DCRIG_STATIC names one.
"""

import json
import os
import re
import secrets
import signal
import subprocess
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import pytest
from bench import PATIENCE, ROOT, Bench, finish, until

DOCKER = ROOT / "docker"
BOARDS = ["board-3", "board-8", "board-14", "board-21"]

# It runs until the test stops it. Every half second the load at the boards' buses changes, so
# whoever controls a bus has work to do.
RIDE_THROUGH = """
format = 1
grid = "grid21"
start = "steady"
duration = "forever"
step = "1 ms"
record_every = "10 ms"
board = [{ buses = [3, 8, 14, 21], period = "2 ms", timeout = "200 ms" }]
expect = [{ name = "the grid stays within 5 % of 380 V", between = ["361 V", "399 V"] }]
""" + "".join(
    f"[[event]]\nat = {n / 2}\naction = 'set_load'\nbuses = [3, 8, 14, 21]\nload = {{ p = {n % 2 * 20e3} }}\n"
    for n in range(1, 4 * PATIENCE)
)


def output(*command: object) -> str:
    done = subprocess.run([str(word) for word in command], capture_output=True, text=True, stdin=subprocess.DEVNULL)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout.strip()


def compose(project: str, *arguments: str) -> str:
    return output(DOCKER / "compose", "--project-name", project, *arguments)


def wait_for(condition: Callable[[], bool]) -> None:
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.1)


def assert_cleaned_up(project: str) -> None:
    for listing in (["container", "ls", "--all"], ["network", "ls"], ["image", "ls"]):
        assert project not in output("docker", *listing)


@pytest.fixture(scope="module")
def context(tmp_path_factory: pytest.TempPathFactory) -> Path:
    folder = tmp_path_factory.mktemp("containers")
    (folder / "suite").mkdir()
    (folder / "suite/ride-through.toml").write_text(RIDE_THROUGH)
    output(DOCKER / "prepare", folder / "context", folder / "suite")
    return folder / "context"


@pytest.fixture(autouse=True)
def reuse_the_static_binary(context: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setenv("DCRIG_STATIC", str(context / "dcrig"))
    monkeypatch.delenv("DCRIG_REPORTS", raising=False)


@dataclass
class Rig:
    """The compose bench, playing RIDE_THROUGH in real time."""

    project: str
    folder: Path

    @property
    def emulator(self) -> str:
        return f"{self.project}-emulator"

    def board(self, bus: int) -> str:
        return compose(self.project, "ps", "-q", f"board-{bus}")

    def health(self, bus: int) -> subprocess.CompletedProcess[str]:
        command = ["docker", "exec", self.emulator, "/dcrig", "health", "--unit", str(bus)]
        done = subprocess.run(command, capture_output=True, text=True)
        assert done.returncode in (0, 3) and "daemon" not in done.stderr, done.stderr
        return done

    def is_in_control(self, bus: int) -> bool:
        done = self.health(bus)
        return done.returncode == 0 and "running" in done.stdout

    def has_timed_out(self, bus: int) -> bool:
        return "has timed out" in self.health(bus).stderr

    def now(self) -> float:
        """Simulated time, s."""
        return float(re.findall(r"t = (\S+) s", self.health(1).stdout)[0])

    def pass_two_load_steps(self) -> None:
        end = self.now() + 1
        wait_for(lambda: self.now() > end)

    def ride_through(self, bus: int, take_away: Callable[[], object], bring_back: Callable[[], object]) -> Any:
        """Returns the summary's record of the bus."""
        wait_for(lambda: self.is_in_control(bus))
        take_away()
        self.pass_two_load_steps()
        wait_for(lambda: self.has_timed_out(bus))
        self.pass_two_load_steps()
        away = self.now()
        assert self.has_timed_out(bus)
        bring_back()
        wait_for(lambda: self.is_in_control(bus))
        self.pass_two_load_steps()

        output("docker", "stop", "--time", PATIENCE, self.emulator)
        output("docker", "cp", f"{self.emulator}:/reports/run/summary.json", self.folder)
        summary = json.loads((self.folder / "summary.json").read_text())
        assert summary["passed"] and summary["expectations"][0]["passed"], summary
        rejoined = re.findall(rf"t = (\S+) s: the board of bus {bus} has rejoined", "\n".join(summary["log"]))
        assert float(rejoined[-1]) > away
        return next(record for record in summary["boards"] if record["bus"] == bus)


@pytest.fixture(scope="module")
def project(context: Path) -> Iterator[str]:
    """The name of a compose project whose images are built."""
    name = f"dcrig-test-{secrets.token_hex(4)}"
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("DCRIG_CONTEXT", str(context))
        try:
            compose(name, "build")
            yield name
        finally:
            compose(name, "down", "--rmi", "local")


@pytest.fixture
def rig(project: str, tmp_path: Path) -> Iterator[Rig]:
    rig = Rig(project, tmp_path)
    container = ["--detach", "-T", "--use-aliases", "--name", rig.emulator, "--entrypoint", "/dcrig", "emulator"]
    options = ["--listen", "0.0.0.0:5020", "--wait", "forever", "--out", "/reports/run"]
    try:
        compose(project, "up", "--detach", *BOARDS)
        compose(project, "run", *container, "run", "/suite/ride-through.toml", *options)
        yield rig
    finally:
        subprocess.run(["docker", "rm", "--force", "--volumes", rig.emulator], capture_output=True)
        compose(project, "down", "--volumes", "--remove-orphans")


@pytest.mark.parametrize("bus", [14, 8], ids=["C board", "emulated board"])
def test_the_grid_rides_through_a_killed_board_which_then_rejoins(rig: Rig, bus: int) -> None:
    board = rig.board(bus)
    record = rig.ride_through(bus, lambda: output("docker", "kill", board), lambda: output("docker", "start", board))
    assert record["reconnects"] >= 1


@pytest.mark.parametrize("bus", [14, 8], ids=["C board", "emulated board"])
def test_the_grid_rides_through_a_cut_network_and_the_board_rejoins(rig: Rig, bus: int) -> None:
    board, network = rig.board(bus), f"{rig.project}_default"
    started = output("docker", "inspect", "--format", "{{.State.StartedAt}}", board)
    rig.ride_through(
        bus,
        lambda: output("docker", "network", "disconnect", network, board),
        lambda: output("docker", "network", "connect", network, board),
    )
    assert output("docker", "inspect", "--format", "{{.State.StartedAt}}", board) == started


def test_the_emulator_is_healthy_not_root_and_on_a_private_network(rig: Rig) -> None:
    wait_for(lambda: output("docker", "inspect", "--format", "{{.State.Health.Status}}", rig.emulator) == "healthy")
    assert output("docker", "inspect", "--format", "{{.Config.User}}", rig.emulator) == "65532:65532"
    assert output("docker", "network", "inspect", "--format", "{{.Internal}}", f"{rig.project}_default") == "true"


def test_one_command_runs_the_suite_leaves_the_reports_and_cleans_up(bench: Bench) -> None:
    process = bench.spawn(DOCKER / "bench", "--wait", f"{PATIENCE}s")
    project = until(process, "Starting ").rstrip(".")
    finish(process)
    junit = ElementTree.parse(bench.folder / "reports/junit.xml").getroot()
    assert int(junit.attrib["tests"]) > 0 and (junit.attrib["failures"], junit.attrib["errors"]) == ("0", "0")
    assert [record["exchanges"] for record in bench.json("reports/sequence/summary.json")["boards"]] == [1000] * 4
    assert (bench.folder / "reports/sequence/trace.csv").stat().st_uid == os.getuid()
    assert "<svg" in (bench.folder / "reports/sequence/report.html").read_text()
    assert "board-14" in (bench.folder / "reports/boards.log").read_text()
    assert_cleaned_up(project)


def test_a_failed_expectation_is_the_verdict(bench: Bench) -> None:
    suite = bench.folder / "my suite"
    suite.mkdir(mode=0o700)
    (suite / "strict.toml").write_text("format = 1\nbase = 'slow-link'\nexpect = [{ between = [379.9, 380.1] }]")
    process = bench.spawn(DOCKER / "bench", suite, "--wait", f"{PATIENCE}s")
    project = until(process, "Starting ").rstrip(".")
    assert "FAIL" in finish(process, 1)
    assert not bench.json("reports/strict/summary.json")["passed"]
    assert_cleaned_up(project)


def test_an_interrupted_bench_cleans_up(bench: Bench) -> None:
    process = bench.spawn(DOCKER / "bench", "--set", "duration=1000s", "--filter", "sequence")
    project = until(process, "Starting ").rstrip(".")
    wait_for(lambda: f"{project}-emulator" in output("docker", "container", "ls"))
    process.send_signal(signal.SIGTERM)
    assert "interrupted" in finish(process, 3)
    assert_cleaned_up(project)


def test_what_cannot_go_into_an_image_is_refused(bench: Bench, context: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    assert "absent is not a folder" in finish(bench.spawn(DOCKER / "bench", "absent"), 2)
    assert "would be overwritten" in finish(bench.spawn(DOCKER / "prepare", context, context / "suite"), 2)
    (bench.folder / "main.c").write_text("int main(void) { return 0; }")
    assert "holds other files" in finish(bench.spawn(DOCKER / "prepare", bench.folder), 2)
    finish(bench.spawn("cc", "main.c"))
    monkeypatch.setenv("DCRIG_STATIC", "a.out")
    assert "needs shared libraries" in finish(bench.spawn(DOCKER / "bench"), 2)
