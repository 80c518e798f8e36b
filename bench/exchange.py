"""A libmodbus client against dcrig and against a libmodbus server, with client and server on one core."""

import json
from collections.abc import Iterator
from functools import partial

from rig import ON_OTHER_CORE, PROGRAMS, RUN, Row, beside, in_turn, output, port_of, scenario, started

PEER = (*ON_OTHER_CORE, PROGRAMS / "modbus_peer")
REQUESTS = 30_000
AT_REST = "grid = 'grid21'\nstart = 'steady'\nduration = 'forever'\nrecord_every = 1\n"


def compare(request: str, *dcrig: object) -> list[dict[str, float]]:
    def percentiles(port: int) -> dict[str, float]:
        return dict(json.loads(output(*PEER, request, port, REQUESTS)))

    with started(*dcrig) as ours, started(*PEER, "serve") as peer:
        return in_turn(partial(percentiles, port_of(ours)), partial(percentiles, port_of(peer)))


def modbus() -> Iterator[Row]:
    ours, peer = compare("read", *RUN, scenario(AT_REST))
    for figure in ("median", "p99"):
        yield beside(f"a register read against libmodbus, {figure}", ours[figure], peer[figure], 1.1)
    one_board = scenario(AT_REST + "board = [{ buses = [1], period = '10 us' }]")
    ours, peer = compare("exchange", *ON_OTHER_CORE, *RUN, one_board, "--clock", "virtual")
    yield beside("a lockstep sample against a libmodbus exchange", ours["median"], peer["median"], 1.5)
