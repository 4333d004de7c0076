"""The appendix of Eldridge, O'Neill and Hobbs."""

import itertools

import numpy as np
import pytest

from acprice.studies.self_commitment.equilibrium import symmetric_equilibria
from acprice.studies.self_commitment.study import self_commitment


def test_five_replicas_give_the_papers_equilibrium():
    study = self_commitment()
    payoffs = study["payoffs"].query("rule == 'lmp'")
    assert payoffs["truthful_profit"][:5].tolist() == pytest.approx([200, 187.5, 500 / 3, 125, 0])
    assert payoffs["self_committed_profit"][1:].tolist() == pytest.approx([250, 250, 250, 250, -125])
    lmp, chp = (row for _, row in study["equilibria"].iterrows())
    assert lmp["probability"] == pytest.approx(0.8305807, abs=1e-7)
    assert (lmp["expected_profit"], lmp["expected_price"]) == pytest.approx((71.5327, 19.0707), abs=1e-4)
    assert lmp["expected_cost"] == pytest.approx(2799.41, abs=0.01)
    assert (chp["probability"], chp["expected_price"]) == pytest.approx((0, 15))


@pytest.mark.parametrize("replicas", [1, 2, 7])
def test_no_player_gains_by_leaving_an_equilibrium(replicas):
    study = self_commitment(replicas=replicas, rules="lmp")
    payoffs = study["payoffs"]
    others = np.array(list(itertools.product((0, 1), repeat=replicas - 1))).sum(axis=1).astype(int)
    assert len(study["equilibria"]) >= 1
    for row in study["equilibria"].itertuples():
        chances = row.probability**others * (1 - row.probability) ** (replicas - 1 - others)
        truthful = chances @ payoffs["truthful_profit"].to_numpy()[others]
        committed = chances @ payoffs["self_committed_profit"].to_numpy()[others + 1]
        assert row.expected_profit == pytest.approx(max(truthful, committed), abs=1e-6)


@pytest.mark.parametrize(
    ("gain", "expected"),
    [([1, 1], [1]), ([-1, -1], [0]), ([1, -1], [0.5]), ([-1, 3], [0, 0.25, 1]), ([0, 0, -5], [0])],
)
def test_every_symmetric_equilibrium_is_listed(gain, expected):
    assert symmetric_equilibria(np.array(gain, float)) == pytest.approx(expected)
