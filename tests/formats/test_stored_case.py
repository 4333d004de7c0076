"""A case stored in format 1 keeps opening, with the same meaning."""

import tomllib
from pathlib import Path

import pytest

import acprice

SAMPLE = Path(__file__).with_name("format-1.toml")
COST_WHEN_STORED = 1568.96


def assert_holds(read, stored):
    if isinstance(stored, dict):
        for key, value in stored.items():
            assert_holds(read[key], value)
    elif isinstance(stored, list):
        for pair in zip(read, stored, strict=True):
            assert_holds(*pair)
    else:
        assert read == stored


def test_every_stored_value_is_read():
    stored = tomllib.loads(SAMPLE.read_text(encoding="utf-8"))
    case = acprice.read_case(SAMPLE)
    assert (stored.pop("format"), stored.pop("periods")) == (1, case.periods)
    assert_holds(case.model_dump(), stored)


def test_it_costs_what_it_did():
    result = acprice.solve(SAMPLE, network="dc", rules=(), gap=0)
    assert result.schedule.cost == pytest.approx(COST_WHEN_STORED, abs=0.01)
