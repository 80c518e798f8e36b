"""A run in lockstep, which stands at each sample until the test answers it."""

import struct

from bench import PATIENCE, Bench, modbus_port

SCENARIO = """
format = 1
grid = "grid21"
start = "steady"
duration = "1 s"

[[board]]
buses = [14]
period = "1 ms"
"""


def serve(bench: Bench, board_keys: str = "") -> int:
    """Starts the run with further keys for bus 14's board, and returns its port."""
    (bench.folder / "s.toml").write_text(SCENARIO + board_keys)
    run = bench.start("run", "s.toml", "--clock", "virtual", "--listen", "127.0.0.1:0", "--wait", f"{PATIENCE}s")
    return modbus_port(run)


def to_words(form: str, *values: float, order: str = "ABCD") -> list[int]:
    """Values of 32 bits each, as registers."""
    packed = struct.pack(f">{form}", *values)
    wire = bytes(packed[at + "ABCD".index(letter)] for at in range(0, len(packed), 4) for letter in order)
    return list(struct.unpack(f">{len(wire) // 2}H", wire))
