"""Checks of the real binary against programs that we did not write. `DCRIG` names the binary."""

import os
import subprocess
from collections.abc import Iterator
from pathlib import Path

import pytest
from bench import ROOT, Bench


@pytest.fixture(scope="session")
def dcrig() -> Path:
    binary = Path(os.environ.get("DCRIG", ROOT / "target/release/dcrig")).resolve()
    assert binary.is_file(), f"{binary} is missing: run `cargo build --release`, or set DCRIG"
    return binary


@pytest.fixture
def bench(dcrig: Path, tmp_path: Path) -> Iterator[Bench]:
    started: list[subprocess.Popen[str]] = []
    yield Bench(dcrig, tmp_path, started)
    for process in started:
        process.kill()
        process.communicate()
