"""Wang et al.'s experiment, on their small example."""

import numpy as np
import pytest

import acprice
from acprice.studies.monte_carlo import monte_carlo, perturbed


def test_loads_fill_the_interval_and_follow_the_seed():
    case = acprice.read_case("wang-2")
    factors = (
        np.array([perturbed(case, 0.02, 0, run).bus_loads()[0] for run in range(30)]) / case.bus_loads()[0]
    )
    assert 0.99 <= factors.min() < 0.991 and 1.009 < factors.max() <= 1.01
    assert len(np.unique(factors)) == factors.size
    assert perturbed(case, 0.02, 0, 1).loads == perturbed(case, 0.02, 0, 1).loads
    assert perturbed(case, 0.02, 0, 1).loads != perturbed(case, 0.02, 1, 1).loads


def test_runs_agree_with_single_solves_and_chp_has_the_least_uplift():
    study = monte_carlo("wang-1", runs=4, allocations="a,c", seed=5, workers=1)
    uplift = study["runs"].pivot(index="run", columns="method", values="uplift")
    assert (uplift.min(axis=1) >= uplift["chp"] - 1e-4).all()
    case = perturbed(acprice.read_case("wang-1"), 0.02, 5, 3)
    alone = acprice.solve(case, rules="lmp,aelmp", allocation="a").summary()["uplift"]
    assert uplift.loc[3, ["lmp", "aelmp-a"]].tolist() == pytest.approx(alone.tolist())
    cut = study["runs"].query("run == 3 and method == 'aelmp-a'")["percent_uplift_cut"].item()
    assert cut == pytest.approx(100 * (1 - alone[1] / alone[0]))
    counts = study["counts"].query("measure == 'uplift'").set_index("method")
    assert counts.loc["aelmp-c", "lowest"] == (uplift["aelmp-c"] < uplift["aelmp-a"] - 0.005).sum()
    assert (counts[["lowest", "tied", "beaten"]].sum(axis=1) == 4).all()


def test_a_run_without_a_schedule_is_reported_and_left_out():
    case = acprice.Case(units=[{"name": "g", "p_max_mw": 100, "cost_per_mwh": 5}], loads=[{"p_mw": 100}])
    too_high = {run for run in range(1, 7) if perturbed(case, 0.1, 0, run).bus_loads()[0].item() > 100}
    study = monte_carlo(case, runs=6, spread=0.1, allocations="c", workers=1)
    assert too_high and set(study.failures) == {f"run {run}" for run in too_high}
    assert set(study["runs"]["run"]) == set(range(1, 7)) - too_high
