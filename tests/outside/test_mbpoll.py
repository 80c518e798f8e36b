"""mbpoll as a client of dcrig."""

import re

import pytest
from bench import Bench, finish
from standing import serve


def mbpoll(bench: Bench, port: int, options: str, *written: object, status: int = 0) -> str:
    return finish(bench.spawn("mbpoll", "-1", "-o", 10, "-p", port, *options.split(), "127.0.0.1", *written), status)


def values(output: str) -> list[float]:
    return [float(value) for value in re.findall(r"^\[\d+\]:\s+(\S+)", output, re.MULTILINE)]


@pytest.mark.parametrize(("order", "flag"), [("ABCD", "-B"), ("CDAB", "")])
@pytest.mark.parametrize("table", [3, 4], ids=["input", "holding"])
def test_it_reads_floats_in_both_word_orders(bench: Bench, order: str, flag: str, table: int) -> None:
    port = serve(bench, f"word_order = '{order}'")
    assert values(mbpoll(bench, port, f"-a 14 -0 -r 12 -c 2 -t {table}:float {flag}")) == [380, 0.001]
    assert values(mbpoll(bench, port, f"-a 14 -0 -r 20 -t {table}:float {flag}")) == [1234.57]


def test_its_writes_answer_a_sample(bench: Bench) -> None:
    port = serve(bench)
    mbpoll(bench, port, "-a 14 -0 -r 102 -t 4:float -B", 380, 0, 0, 20, 80)
    # One register at a time is function 6.
    mbpoll(bench, port, "-a 14 -0 -r 100", 0)
    mbpoll(bench, port, "-a 14 -0 -r 101", 1)
    assert values(mbpoll(bench, port, "-a 14 -0 -r 102 -c 5 -t 4:float -B")) == [380, 0, 0, 20, 80]
    assert any(values(mbpoll(bench, port, "-a 14 -0 -r 0 -t 3:int -B")) == [2] for _ in range(100))


@pytest.mark.parametrize(
    ("options", "refusal"),
    [
        ("-a 14 -t 0", "Illegal function"),
        ("-a 14 -r 40001", "Illegal data address"),
        ("-a 99", "Target device failed to respond"),
    ],
)
def test_it_understands_the_exceptions(bench: Bench, options: str, refusal: str) -> None:
    assert refusal in mbpoll(bench, serve(bench), options, status=1)
