"""What a step costs, under the virtual clock."""

import re
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import simulators
from rig import DCRIG, Row, duration, in_turn, output, run, scenario, step_time, summary


def step() -> Iterator[Row]:
    bare = scenario("base = 'paper'\nexpect = []")
    ours, judged, pulsim, dpsim = in_turn(
        lambda: {"step": step_time(bare, "--step", "0.5us")},
        lambda: {"step": step_time("paper", "--step", "0.5us")},
        lambda: {"step": simulators.marginal(simulators.solve_with_pulsim)},
        lambda: {"step": simulators.marginal(simulators.solve_with_dpsim)},
    )
    for name, peer, target in [
        ("Pulsim", pulsim, 25),
        ("DPsim", dpsim, 100),
        ("ngspice", {"step": simulators.ngspice()}, None),
    ]:
        figures = f"{duration(ours['step'])} against {duration(peer['step'])}"
        yield Row(f"a step of 21 buses, faster than {name}", figures, peer["step"] / ours["step"], "×", at_least=target)
    yield Row("the same with the paper's expectations", "", judged["step"] * 1e9, "ns", at_most=400)


def events() -> Iterator[Row]:
    changes = {
        "a load": ["'set_load', buses = [1], load = { g = 0.1 }", "'set_load', buses = [1], load = { g = 0.2 }"],
        "gains": [f"'set_mode', buses = [14], mode = '{mode}'" for mode in ("following", "setting")],
        "a line": ["'open_lines', lines = [[1, 7]]", "'close_lines', lines = [[1, 7]]"],
    }
    for name, actions in changes.items():
        script = "".join(f"{{ at = {n}e-5, action = {actions[n % 2]} }},\n" for n in range(20_000))
        path = scenario(f"grid = 'grid21'\nstart = 'steady'\nduration = 0.2\nevent = [{script}]")
        [cost] = in_turn(partial(lambda path: {"step": step_time(path)}, path))
        yield Row(f"a step that changes {name}", "", cost["step"] * 1e6, "µs", at_most=5)


def generated(buses: int) -> str:
    output(DCRIG, "generate", "--buses", buses, "--out", f"{buses}.toml")
    return f"{buses}.toml"


def per_bus(buses: int, path: str) -> dict[str, float]:
    began = time.perf_counter()
    arguments = ("--clock", "virtual", "--record-every", "1000s", "--duration", 400 / buses, "--set", "expect=[]")
    output("/usr/bin/time", "-f", "%M", "-o", "memory", DCRIG, "run", path, "--out", "out", *arguments)
    timing = summary()["timing"]
    return {
        "step": timing["wall_time"] / timing["steps"] / buses,
        "start": (time.perf_counter() - began - timing["wall_time"]) / buses,
        "memory": int(Path("memory").read_text()) / buses,
    }


def in_real_time(path: str) -> dict[str, float]:
    """The load counts against the simulated time, so that it passes 1 where the loop falls behind."""
    timing = run(path, "--duration", "1s", "--record-every", "10ms")["timing"]
    load = timing["load"] * timing["wall_time"] / timing["simulated_time"]
    return {"compute": timing["compute"]["median"], "load": load}


def size() -> Iterator[Row]:
    for buses, target in [(500, None), (1000, 100)]:
        [cost] = in_turn(partial(in_real_time, generated(buses)))
        what = f"load of {buses:,} buses in real time at 10 µs"
        yield Row(what, f"{duration(cost['compute'])} a step", 100 * cost["load"], "%", at_most=target)
    stiff = scenario(re.sub('length = ".*?"', 'length = "5 m"', Path(generated(1000)).read_text(), count=1))
    [cost] = in_turn(lambda: {"step": step_time(stiff)})
    yield Row("a step of 1,000 buses with one 5 m cable", "", cost["step"] * 1e6, "µs")
    small, middle, large = in_turn(*(partial(per_bus, buses, generated(buses)) for buses in (200, 2000, 20_000)))
    for what, key, before in [
        ("time per bus and step, 20,000 buses against 200", "step", small),
        ("start-up per bus, 20,000 buses against 2,000", "start", middle),
    ]:
        yield Row(
            what, f"{duration(large[key])} against {duration(before[key])}", large[key] / before[key], "×", at_most=2
        )
    figures = f"{large['memory']:.1f} kB against {middle['memory']:.1f} kB"
    yield Row("memory per bus, 20,000 buses against 2,000", figures, large["memory"] / middle["memory"], "×", at_most=2)


def analysis() -> Iterator[Row]:
    commands = [
        ("certify paper", ["certify", "paper"], 1),
        ("margin paper", ["margin", "paper"], 1),
        ("tune paper at 250 µs", ["tune", "paper", "--period", "250us", "--out", "tuned.toml"], 30),
        ("certify 1,000 buses", ["certify", generated(1000)], 10),
    ]
    for what, arguments, limit in commands:
        began = time.perf_counter()
        output(DCRIG, *arguments, verdicts=(0, 1))
        yield Row(what, "", time.perf_counter() - began, "s", at_most=limit)
