"""libmodbus as a client of dcrig."""

import subprocess
from pathlib import Path

from bench import Bench, finish
from standing import serve

EXPECTED = f"""\
4: 0 1 1 1
3: {0x449A} {0x522B}
constant: 1234.568
16:
23: 0 2
23 again: 0 3
6 low:
6 high:
NaN: Illegal data value
u: {0x43BF} 7
too far: Illegal data address
coil: Illegal function
no bus: Target device failed to respond
43: dcrig
"""


def test_every_function_and_exception_is_understood(bench: Bench) -> None:
    flags = subprocess.check_output(["pkg-config", "--cflags", "--libs", "libmodbus"], text=True).split()
    source = Path(__file__).with_name("libmodbus_client.c")
    finish(bench.spawn("cc", "-Wall", "-Wextra", "-Werror", source, *flags, "-o", "client"))
    assert finish(bench.spawn("./client", serve(bench))) == EXPECTED
