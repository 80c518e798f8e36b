"""pymodbus as a client of dcrig."""

import math

import pytest
from bench import PATIENCE, Bench
from pymodbus.client import ModbusTcpClient
from standing import serve, to_words


def connect(bench: Bench, board_keys: str = "") -> ModbusTcpClient:
    return ModbusTcpClient("127.0.0.1", port=serve(bench, board_keys), timeout=PATIENCE, retries=0)


def holding(client: ModbusTcpClient, address: int, count: int) -> list[int]:
    return list(client.read_holding_registers(address, count=count, device_id=14).registers)


def test_functions_3_and_4_give_the_same_sample(bench: Bench) -> None:
    with connect(bench) as client:
        words = client.read_input_registers(0, count=22, device_id=14).registers
        assert words == holding(client, 0, 22)
        assert words[:4] == [0, 1, 0b0001, 1]
        floats = client.convert_from_registers(words[4:16], client.DATATYPE.FLOAT32)
        assert isinstance(floats, list)
        v, i, i_c, i_out, v_set, period = floats
        assert [v, i_c, i_out, v_set, period] == pytest.approx([380, 0, i, 380, 1e-3], abs=1e-5)


@pytest.mark.parametrize("order", ["ABCD", "CDAB", "BADC", "DCBA"])
def test_function_23_answers_a_sample_and_returns_the_next_in_any_order(bench: Bench, order: str) -> None:
    with connect(bench, f"word_order = '{order}'") as client:
        for sample in (1, 2, 3):
            command = to_words("I5f", sample, 0, 25e3, 390, 250, 80, order=order)
            reply = client.readwrite_registers(read_count=22, write_address=100, values=command, device_id=14)
            assert reply.registers[:2] == to_words("I", sample + 1, order=order)
            assert reply.registers[20:] == to_words("f", 1234.5678, order=order)
        # Each order is its own inverse.
        in_abcd = to_words("2H", *reply.registers[4:6], order=order)
        v = client.convert_from_registers(in_abcd, client.DATATYPE.FLOAT32)
        assert isinstance(v, float) and 383 < v < 390, "the bus did not move towards v_0"


def test_function_16_writes_a_command_that_reads_back(bench: Bench) -> None:
    with connect(bench) as client:
        command = to_words("I5f", 1, 380, 0, 0, 20, 80)
        assert not client.write_registers(100, command, device_id=14).isError()
        assert holding(client, 100, 12) == command


@pytest.mark.parametrize("halves", [(0, 1), (1, 0)])
def test_function_6_writes_a_float_that_acts_only_when_whole(bench: Bench, halves: tuple[int, int]) -> None:
    with connect(bench) as client:
        u = to_words("f", 380.1)
        for half, in_force in zip(halves, ([0, 0], u), strict=True):
            assert client.write_register(102 + half, u[half], device_id=14).registers == [u[half]]
            assert holding(client, 102, 2) == in_force


def test_function_43_identifies_the_device(bench: Bench) -> None:
    version = bench.run("--version").split()[1].encode()
    with connect(bench) as client:
        assert vars(client.read_device_information(device_id=14))["information"] == {
            0: b"dcrig",
            1: b"dcrig",
            2: version,
        }
        assert vars(client.read_device_information(read_code=4, object_id=2))["information"] == {2: version}


def test_refusals_are_the_exceptions_of_the_specification_and_change_nothing(bench: Bench) -> None:
    with connect(bench) as client:
        refusals = [
            (1, client.read_coils(0, device_id=14)),
            (1, client.write_coils(0, [True], device_id=14)),
            (2, client.read_holding_registers(40001, device_id=14)),
            (2, client.read_input_registers(100, device_id=14)),
            (2, client.write_register(4, 1, device_id=14)),
            (2, client.write_registers(102, to_words("f", 1), device_id=3)),
            (2, client.readwrite_registers(read_count=23, write_address=102, values=[1, 1], device_id=14)),
            (3, client.write_registers(102, to_words("2f", 1, math.nan), device_id=14)),
            (3, client.write_registers(102, to_words("f", math.inf), device_id=14)),
            (11, client.read_holding_registers(0, device_id=99)),
        ]
        assert [reply.exception_code for _, reply in refusals] == [code for code, _ in refusals]
        assert holding(client, 100, 12) == [0] * 12
