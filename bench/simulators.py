"""The peers' time for a step of the 21-bus grid, s.

Pulsim and DPsim have neither the loads nor the controllers, so they get the bare linear plant:
380 V behind each filter, and a resistor for a load.
"""

import os
import time
import tomllib
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import dpsimpy
import pulsim
from rig import DCRIG, ROOT, output

STEP = 1e-5
SOURCE, FILTER_R, LOAD_R = 380.0, 0.1, 10.0
GROUND = "gnd"


def elements() -> Iterator[tuple[str, str, str, float]]:
    """Each is a kind, two nodes and a value."""
    grid = tomllib.loads((ROOT / "scenarios/library/grid21.toml").read_text())
    for bus in (entry["id"] for entry in grid["bus"]):
        yield "source", f"vsc{bus}", GROUND, SOURCE
        yield "resistor", f"vsc{bus}", f"filter{bus}", FILTER_R
        yield "inductor", f"filter{bus}", f"bus{bus}", 1.8e-3
        yield "capacitor", f"bus{bus}", GROUND, 2.2e-3
        yield "resistor", f"bus{bus}", GROUND, LOAD_R
    for place, line in enumerate(grid["line"]):
        kilometres = float(line["length"].removesuffix("km"))
        yield "resistor", f"bus{line['from']}", f"line{place}", 0.01 * kilometres
        yield "inductor", f"line{place}", f"bus{line['to']}", 2e-6 * kilometres


def marginal(solve: Callable[[float], tuple[float, float]]) -> float:
    """`solve` gives its time and bus 1's last voltage. The difference of two runs leaves set-up out."""
    (short, _), (long, voltage) = solve(0.1), solve(1.1)
    assert abs(abs(voltage) - SOURCE * LOAD_R / (LOAD_R + FILTER_R)) < 0.1, f"the peer ended at {voltage} V"
    return (long - short) * STEP


def solve_with_pulsim(end: float) -> tuple[float, float]:
    circuit = pulsim.CircuitBuilder()
    for place, (kind, first, second, value) in enumerate(elements()):
        getattr(circuit, "add_voltage_source" if kind == "source" else f"add_{kind}")(f"e{place}", first, second, value)
    began = time.perf_counter()
    solution = pulsim.simulate(circuit, end, STEP, store_every=1000)
    return time.perf_counter() - began, float(solution.v("bus1")[-1])


@contextmanager
def muted() -> Iterator[None]:
    """DPsim logs its choice of solver whatever its log level."""
    streams = {stream: os.dup(stream) for stream in (1, 2)}
    with open(os.devnull, "w") as nowhere:
        try:
            for stream in streams:
                os.dup2(nowhere.fileno(), stream)
            yield
        finally:
            for stream, saved in streams.items():
                os.dup2(saved, stream)
                os.close(saved)


def solve_with_dpsim(end: float) -> tuple[float, float]:
    names = dict.fromkeys(node for _, *ends, _ in elements() for node in ends)
    nodes = {name: dpsimpy.emt.SimNode.gnd if name == GROUND else dpsimpy.emt.SimNode(name) for name in names}
    components = []
    for place, (kind, first, second, value) in enumerate(elements()):
        # Its single-phase components are quicker than its DC ones.
        model = getattr(dpsimpy.emt.ph1, "VoltageSource" if kind == "source" else kind.title())
        components.append(model(f"e{place}", dpsimpy.LogLevel.off))
        components[-1].set_parameters(*([complex(value), 0] if kind == "source" else [value]))
        components[-1].connect([nodes[second], nodes[first]])
    simulation = dpsimpy.Simulation("bench", dpsimpy.LogLevel.off)
    simulation.set_domain(dpsimpy.Domain.EMT)
    simulation.set_system(dpsimpy.SystemTopology(50, list(nodes.values()), components))
    simulation.set_time_step(STEP)
    simulation.set_final_time(end)
    with muted():
        began = time.perf_counter()
        simulation.run()
        elapsed = time.perf_counter() - began
    return elapsed, float(nodes["bus1"].attr("v").get()[0][0])


def ngspice() -> float:
    """The closed loop, through the first 0.1 s of the paper's sequence."""
    output(DCRIG, "export", "paper", "--duration", "0.1s", "--out", "paper.cir")
    began = time.perf_counter()
    output("ngspice", "-b", "paper.cir")
    return (time.perf_counter() - began) * STEP / 0.1
