"""Drives the binary as a user would."""

import json
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
# Only a hang takes this long, however busy the machine; s.
PATIENCE = 300


@dataclass
class Bench:
    """A scratch folder in which dcrig runs. What is started here is killed after the test."""

    dcrig: Path
    folder: Path
    started: list[subprocess.Popen[str]]

    def spawn(self, *command: object) -> subprocess.Popen[str]:
        """Starts any program, with both its streams in `stdout`."""
        process = subprocess.Popen(
            [str(word) for word in command],
            cwd=self.folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        self.started.append(process)
        return process

    def start(self, *arguments: object) -> subprocess.Popen[str]:
        return self.spawn(self.dcrig, *arguments)

    def run(self, *arguments: object, status: int = 0) -> str:
        return finish(self.start(*arguments), status)

    def json(self, name: str) -> Any:
        return json.loads((self.folder / name).read_text())


def until(process: subprocess.Popen[str], text: str) -> str:
    """Reads up to the line that holds `text`, and returns what follows it there."""
    assert process.stdout is not None
    seen = ""
    for line in process.stdout:
        seen += line
        if text in line:
            return line.split(text, 1)[1].strip()
    raise AssertionError(f"no {text!r} in\n{seen}")


def modbus_port(process: subprocess.Popen[str]) -> int:
    return int(until(process, "Modbus/TCP on ").rsplit(":", 1)[1])


def finish(process: subprocess.Popen[str], status: int = 0) -> str:
    """Waits for the exit status, and returns the rest of the output."""
    assert process.stdout is not None
    output = process.stdout.read()
    assert process.wait(PATIENCE) == status, output
    return output
