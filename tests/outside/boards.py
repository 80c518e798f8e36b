"""Builds and patches the reference boards."""

import csv
import shutil
import subprocess
import sys
from pathlib import Path

from bench import ROOT

PYTHON_BOARD = [sys.executable, str(ROOT / "devices/python/board.py")]


def build_c_board(folder: Path, patches: dict[str, str] | None = None, target: str = "build/board") -> Path:
    """Builds a copy of the C board in which each key of `patches` is replaced by its value."""
    copy = folder / "c"
    shutil.copytree(ROOT / "devices/c", copy, ignore=shutil.ignore_patterns("build"))
    for old, new in (patches or {}).items():
        [source] = [source for source in copy.glob("*.c") if old in source.read_text()]
        source.write_text(source.read_text().replace(old, new))
    subprocess.run(["make", "--silent", "-C", copy, target], check=True)
    return copy / target


def largest_difference(first: Path, second: Path, prefix: str) -> float:
    """Between two traces, over all rows of the columns whose names have the prefix."""
    traces = [list(csv.DictReader(path.read_text().splitlines())) for path in (first, second)]
    pairs = zip(*traces, strict=True)
    return max(abs(float(a[name]) - float(b[name])) for a, b in pairs for name in a if name.startswith(prefix))
