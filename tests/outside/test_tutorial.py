"""The tutorial's commands, as they are printed."""

import re
import sys
from pathlib import Path

from bench import ROOT, Bench, finish


def test_the_tutorial_works_and_its_mistake_is_named(bench: Bench) -> None:
    script = "".join(re.findall(r"```sh\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(), re.DOTALL))
    path = f"PATH='{bench.dcrig.parent}:{Path(sys.executable).parent}':$PATH\n"
    assert "1 passed, 0 failed" in finish(bench.spawn("bash", "-ec", path + script))
    mistaken = script.replace("u + 1e6", "u - 1e6")
    assert "the integrator has the wrong sign" in finish(bench.spawn("bash", "-ec", path + mistaken), status=1)
