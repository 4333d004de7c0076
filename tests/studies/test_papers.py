"""`acprice reproduce` passes from real solves, and fails when a figure is wrong."""

import json

import pytest

from acprice.cli import main
from acprice.errors import SolverError
from acprice.pricing.rules import chp
from acprice.studies.papers import PAPERS, Figure, reproduce


def run(capsys, *arguments):
    with pytest.raises(SystemExit) as stopped:
        main(["reproduce", *arguments])
    return stopped.value.code, capsys.readouterr()


@pytest.mark.parametrize("paper", PAPERS)
def test_every_example_of_a_paper(paper):
    for example in reproduce([paper]):
        assert example.failure is None
        assert example.figures
        assert [figure for figure in example.figures if not figure.agrees] == []


@pytest.mark.parametrize(
    ("printed", "corrected", "computed", "tolerance", "verdict"),
    [
        ("146.33", "", [146.3328], None, "as printed"),
        ("146.33", "", [146.336], None, "MISMATCH"),
        ("276", "", [276.01], None, "MISMATCH"),
        ("1.01", "", [1.0], 0.02, "within 0.02"),
        ("61.54", "46.15", [46.154], None, "misprint"),
        ("61.54", "46.15", [61.54], None, "MISMATCH"),
        ("90", "90..130", [130], None, "in range"),
        ("90", "90..130", [131], None, "MISMATCH"),
        ("", "15", [15], None, "not printed"),
        ("1 2", "", [1], None, "MISMATCH"),
        ("1", "", [float("nan")], None, "MISMATCH"),
    ],
)
def test_verdicts(printed, corrected, computed, tolerance, verdict):
    assert Figure("price", printed, corrected, tuple(computed), tolerance).verdict == verdict


def test_the_command_shows_printed_corrected_and_computed(capsys):
    status, output = run(capsys, "chen")
    assert status == 0
    assert any(
        line.split()[-4:] == ["61.54", "46.15", "46.15385", "misprint"] for line in output.out.splitlines()
    )


def test_a_wrong_price_is_a_mismatch(capsys, monkeypatch):
    right = chp.price

    def wrong(*arguments):
        priced = right(*arguments)
        return priced.amended(p_price=priced.prices.p_price + 0.02)

    monkeypatch.setattr(chp, "price", wrong)
    status, output = run(capsys, "eldridge", "--json")
    assert status == 4
    assert json.loads(output.out)["agrees"] is False
    assert "eldridge-1" in output.err


def test_a_failed_solve_is_reported_and_the_other_examples_still_run(monkeypatch):
    def broken(*arguments):
        raise SolverError("no luck")

    monkeypatch.setattr(chp, "price", broken)
    assert ["no luck" in example.failure for example in reproduce(["eldridge"])] == [True, True]


def test_an_unknown_paper_is_a_usage_error(capsys):
    status, output = run(capsys, "hogan")
    assert status == 2
    assert "choose from garcia" in output.err
