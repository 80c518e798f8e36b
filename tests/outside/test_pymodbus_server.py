"""pymodbus as a device that dcrig polls: a PLC with scaled integers, low word first."""

import asyncio
import struct
from typing import Any

from bench import PATIENCE, Bench, finish
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

SCENARIO = """
format = 1
grid = "grid21"
start = "steady"
duration = "0.6 s"
event = [{ at = "0.3 s", action = "set_voltage", buses = [14], v_set = "383 V" }]
expect = [
  { buses = [14], to = "0.3 s", final = { target = "380 V", tolerance = "0.02 V" } },
  { buses = [14], final = { target = "383 V", tolerance = "0.02 V" } },
]

[[board]]
buses = [14]
units = [1]
period = "2 ms"
timeout = "5 s"
poll = "127.0.0.1:%d"
word_order = "CDAB"
layout = [
  { signal = "sample", address = 10, type = "u16" },
  { signal = "v", address = 11, type = "u16", scale = 0.01 },
  { signal = "v_set", address = 12, type = "u16", scale = 0.01 },
  { signal = "answers", address = 20, type = "u16" },
  { signal = "u", address = 21, type = "i32", scale = 0.1 },
  { signal = "k_v", address = 23, type = "u16" },
  { signal = "v_0", address = 24, type = "u16", scale = 0.01 },
  { signal = "k_i", address = 25, type = "u16" },
  { signal = "k_c", address = 26, type = "u16" },
]
"""


class Plc:
    """Sets the voltage in integer arithmetic, once for each sample."""

    def __init__(self) -> None:
        self.u = 0
        self.samples: list[int] = []
        self.functions: set[int] = set()
        self.halfway = asyncio.Event()

    async def scan(self, function: int, start: int, _at: int, _count: int, registers: list[int], written: Any) -> None:
        self.functions.add(function)
        sample, v, v_set = registers[10 - start : 13 - start]
        if written is None and sample not in self.samples:
            self.samples.append(sample)
            # omega_v x period is 2000, so a count of v (10 mV) moves u by 200 counts (20 V).
            self.u += 200 * (v_set - v)
            low, high = struct.unpack("<2H", struct.pack("<i", self.u))
            registers[20 - start : 27 - start] = [sample, low, high, 25000, v_set, 250, 82]
        if sample >= 100:
            self.halfway.set()

    async def listen(self, port: int) -> ModbusTcpServer:
        device = SimDevice(1, [SimData(0, count=30, datatype=DataType.REGISTERS)], action=self.scan)
        server = ModbusTcpServer(device, address=("127.0.0.1", port))
        await server.serve_forever(background=True)
        return server


async def play(bench: Bench, drop_connections: bool) -> Plc:
    plc = Plc()
    server = await plc.listen(0)
    assert isinstance(server.transport, asyncio.Server)
    (bench.folder / "s.toml").write_text(SCENARIO % server.transport.sockets[0].getsockname()[1])
    options = ["--clock", "virtual", "--listen", "127.0.0.1:0", "--wait", f"{PATIENCE}s", "--out", "out"]
    run = bench.start("run", "s.toml", *options)
    if drop_connections:
        await asyncio.wait_for(plc.halfway.wait(), PATIENCE)
        for connection in list(server.active_connections.values()):
            connection.close()
    await asyncio.to_thread(finish, run)
    await server.shutdown()  # type: ignore[no-untyped-call]
    return plc


def test_it_sets_the_voltage_through_a_layout_of_its_own(bench: Bench) -> None:
    plc = asyncio.run(play(bench, drop_connections=False))
    assert (plc.samples, plc.functions) == (list(range(1, 301)), {3, 16})


def test_dcrig_connects_again_when_the_device_drops_the_connection(bench: Bench) -> None:
    plc = asyncio.run(play(bench, drop_connections=True))
    assert plc.samples == list(range(1, 301))
    assert bench.json("out/summary.json")["boards"][0]["reconnects"] >= 1
