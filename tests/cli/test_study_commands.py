"""The study commands: their files, their refusals and their examples."""

import json
import os
import runpy
import signal
import sys
from pathlib import Path

import pytest
from broken_rules import break_rule

import acprice
from acprice import pricing
from acprice.cli import main
from acprice.errors import SolverError


@pytest.fixture
def run(capfd, tmp_path):
    def run(command):
        with pytest.raises(SystemExit) as stop:
            main([*command.split(), "--out", str(tmp_path)])
        return stop.value.code, *capfd.readouterr()

    return run


def test_a_study_prints_json_and_saves_everything(run, tmp_path):
    status, out, _ = run("compare two-bus-a --json")
    assert status == 0 and out == (tmp_path / "study.json").read_text()
    assert {f"{name}.csv" for name in json.loads(out)["tables"]} == {p.name for p in tmp_path.glob("*.csv")}
    assert acprice.load_result(tmp_path / "results" / "dc.json").schedule.cost == pytest.approx(4)
    assert "two-bus-a: DC against AC" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "command",
    [
        "compare two-bus-a",
        "pool eldridge-1 --within 0.5",
        "rolling one-bus-a-then-b --step 1",
        "self-commitment --replicas 1",
    ],
)
@pytest.mark.parametrize("rules", ["lmp,aic", "aic"])
def test_a_rule_that_fails_is_named_and_the_rest_is_saved(run, tmp_path, monkeypatch, command, rules):
    break_rule(monkeypatch, "aic", SolverError("it stalled"))
    status, _, err = run(f"{command} --rules {rules}")
    assert status == 4 and "rule aic: it stalled" in err
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "rule aic: it stalled" in page and "could not be drawn" not in page


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("compare eldridge-1", "needs a network"),
        ("compare two-bus-a --correction best", "ideal, add"),
        ("pool eldridge-1 --size 1", "size must be"),
        ("pool eldridge-1 --within nan", "within must be"),
        ("self-commitment --unit nobody", "no unit 'nobody'"),
        ("self-commitment --replicas 0", "replicas must be"),
        ("monte-carlo --allocations z", "allocations must be"),
        ("monte-carlo wang-1 --gap 2", "gap must be"),
        ("rolling one-bus-a --look-ahead -1", "look_ahead must be"),
        ("batch one-bus-a --days 2", "dated case"),
        ("batch one-bus-a one-bus-a", "two items"),
        ("batch one-bus-a --vary epsilonn=1", "unknown option 'epsilonn'"),
        ("batch one-bus-a --vary gap", "NAME=A,B"),
        ("batch one-bus-a --vary gap=0.1 --gap 0.2", "both set and varied"),
        ("batch one-bus-a --rules lpm", "a rule must be"),
        ("batch one-bus-a --workers 0", "workers must be"),
    ],
)
def test_bad_options_are_refused_and_nothing_is_written(run, tmp_path, command, cause):
    status, _, err = run(command)
    assert status == 2 and cause in err
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(os.name != "posix", reason="it sends a POSIX signal")
def test_ctrl_c_stops_a_study_and_not_just_one_solve(run, tmp_path, monkeypatch):
    monkeypatch.setattr(pricing, "price", lambda *_: signal.raise_signal(signal.SIGINT))
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        assert run("self-commitment")[0] == 130
    finally:
        signal.signal(signal.SIGINT, handler)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("compare", "voltage too low"),
        ("pool", "deadweight"),
        ("self_commitment", "0.83058"),
        ("monte_carlo", "aelmp-c"),
        ("rolling", "from-start"),
        ("batch", "6 of 6"),
        ("figures", "real_price_map"),
    ],
)
def test_the_examples_run(name, shown, tmp_path, monkeypatch, capsys):
    script = Path(__file__).parents[2] / "scripts" / "examples" / f"{name}.py"
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [str(script)])
    runpy.run_path(str(script), run_name="__main__")
    assert shown in capsys.readouterr().out
