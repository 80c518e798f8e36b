"""An outside validator, given the JSON Schema, accepts and refuses what dcrig does."""

import json
import tomllib
from pathlib import Path

import pytest
from bench import ROOT, Bench
from jsonschema import Draft7Validator

FILES = sorted([*ROOT.glob("scenarios/library/*.toml"), *ROOT.glob("tests/files/format1/*.toml")])
assert FILES


@pytest.fixture
def validator(bench: Bench) -> Draft7Validator:
    return Draft7Validator(json.loads(bench.run("schema")))


def errors(validator: Draft7Validator, text: str) -> list[str]:
    return [error.message for error in validator.iter_errors(tomllib.loads(text))]


def test_the_schema_is_one(validator: Draft7Validator) -> None:
    Draft7Validator.check_schema(validator.schema)


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_our_files_conform(validator: Draft7Validator, path: Path) -> None:
    assert errors(validator, path.read_text(encoding="utf-8")) == []


def test_what_dcrig_writes_conforms(bench: Bench, validator: Draft7Validator) -> None:
    (bench.folder / "buses.csv").write_text("id,mode,p [kW],i_max,x,y\n1,setting,2,500,0,0\n2,passive,-1,,1500,20\n")
    (bench.folder / "lines.csv").write_text("from,to,length [m],r [ohm/km]\n1,2,80,0.2\n")
    assert errors(validator, bench.run("import", "buses.csv", "lines.csv")) == []
    assert errors(validator, bench.run("generate", "--buses", 12)) == []


@pytest.mark.parametrize(
    "mistake",
    [
        "duraton = 1",
        "step = 'fine'",
        "duration = -1",
        "start = 'warm'",
        "event = [{ at = 0, action = 'explode' }]",
        "event = [{ at = 0, action = 'set_load', buses = [1] }]",
        "event = [{ at = 0, action = 'open_lines', lines = [[1, 2]], mode = 'setting' }]",
        "board = [{ buses = [3] }]",
        "expect = [{ between = [1, 2, 3] }]",
    ],
)
def test_both_refuse_a_mistake(bench: Bench, validator: Draft7Validator, mistake: str) -> None:
    text = f"grid = 'grid21'\n{mistake}"
    (bench.folder / "s.toml").write_text(text)
    bench.run("check", "s.toml", status=2)
    assert errors(validator, text) != []
