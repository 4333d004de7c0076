"""What the AC search does when its proposals fail, and the rows that help a MILP."""

from dataclasses import replace

import numpy as np
import pytest
from mixed_markets import mixed_market
from pytest import approx

import acprice
from acprice.commitment.ac.proposals import Proposals
from acprice.commitment.ac.search import AcSearch
from acprice.commitment.linear.knapsacks import with_knapsacks
from acprice.market.model import MarketModel
from acprice.program.solvers.highs import solve_lp

PERIODS = 15  # with 14 buses, too many for the proof to take over


def test_a_day_that_works_with_every_unit_on_is_not_called_infeasible(monkeypatch):
    case = acprice.read_case("synthetic-14", periods=PERIODS)

    def nothing_on(self, *_, **__):
        on = self.model.program.field("lower")[self.model.on] > 0.5
        return self.costed(on, 0 * on)

    monkeypatch.setattr(Proposals, "whole", nothing_on)
    monkeypatch.setattr(Proposals, "rounded", nothing_on)
    monkeypatch.setattr(Proposals, "repaired", nothing_on)
    monkeypatch.setattr(Proposals, "completed", nothing_on)
    monkeypatch.setattr("acprice.commitment.budget.IMPROVEMENT_WORK", 0)
    assert acprice.solve(case, rules=(), bound=False).schedule.on.all()


def test_a_period_that_no_commitment_can_serve_is_named_without_a_search(monkeypatch):
    case = acprice.read_case("synthetic-14", periods=PERIODS)
    surge = {"bus": "14", "p_mw": 0, "q_mvar": [200.0 * (period == 6) for period in range(PERIODS)]}
    monkeypatch.delattr(Proposals, "whole")
    with pytest.raises(acprice.InfeasibleError, match="any fraction") as raised:
        acprice.solve(case.replace(loads=[*case.loads, surge]), rules=(), bound=False)
    assert "Mvar missing at bus 14" in str(raised.value)
    assert {
        line.split(":")[0].strip() for line in str(raised.value).splitlines() if "period " in line[:10]
    } == {"period 7"}


def test_a_repair_stops_a_unit_whose_minimum_the_network_cannot_carry():
    case = acprice.read_case("synthetic-14", periods=2)
    trapped = {"name": "trapped", "bus": "14", "p_min_mw": 2000, "p_max_mw": 2000, "cost_per_mwh": 1}
    sink = {"name": "sink", "bus": "1", "p_min_mw": -2000, "p_max_mw": 0, "cost_per_mwh": 0}
    model = MarketModel(case.replace(units=[trapped, sink, *case.units]), "ac")
    search = AcSearch(model, 1e-3)
    trial = search._try(search.proposals.everything_on(), "with every unit on")
    assert trial.solved.all() and trial.short.all()
    repaired = search._repair(trial)
    assert repaired.feasible and not repaired.values[model.on[0]].any()


@pytest.mark.parametrize("seed", range(12))
def test_capacity_rows_follow_from_the_others(seed):
    """No point of the linear relaxation violates one."""
    case, network = mixed_market(seed)
    model = MarketModel(case, "dc" if network == "ac" else network)
    problem = model.program.problem()
    longer, first = with_knapsacks(model, problem), len(problem.row_lower)
    for row in range(first, len(longer.row_lower)):
        weights = longer.matrix[[row]].toarray()[0]
        least = solve_lp(replace(problem, cost=weights, quadratic=0 * weights))
        assert least.status == "infeasible" or least.objective >= longer.row_lower[row] - 1e-6


def test_the_ten_unit_textbook_day():
    """The data are those of Kazarlis, Bakirtzis and Petridis (1996), and the optimum is well known."""
    table = [
        (150, 455, 1000, 16.19, 0.00048, 8, 4500, 14, True),
        (150, 455, 970, 17.26, 0.00031, 8, 5000, 14, True),
        (20, 130, 700, 16.6, 0.002, 5, 550, 10, False),
        (20, 130, 680, 16.5, 0.00211, 5, 560, 10, False),
        (25, 162, 450, 19.7, 0.00398, 6, 900, 11, False),
        (20, 80, 370, 22.26, 0.00712, 3, 170, 6, False),
        (25, 85, 480, 27.74, 0.00079, 3, 260, 6, False),
        (10, 55, 660, 25.92, 0.00413, 1, 30, 2, False),
        (10, 55, 665, 27.27, 0.00222, 1, 30, 2, False),
        (10, 55, 670, 27.79, 0.00173, 1, 30, 2, False),
    ]
    keys = ("p_min_mw", "p_max_mw", "no_load_cost_per_h", "cost_per_mwh", "cost_per_mw2h")
    units = [
        dict(zip(keys, own, strict=True))
        | {"name": f"u{number}", "min_up_h": hours, "min_down_h": hours, "start_cost": start}
        | {"cold_starts": [{"after_h": cold, "cost": 2 * start}], "initial": {"on": on, "for_h": hours}}
        for number, (*own, hours, start, cold, on) in enumerate(table)
    ]
    load = 50 * np.array(
        [14, 15, 17, 19, 20, 22, 23, 24, 26, 28, 29, 30, 28, 26, 24, 21, 20, 22, 24, 28, 26, 22, 18, 16]
    )
    reserves = [{"name": "spin", "requirement_mw": (load / 10).tolist()}]
    case = acprice.Case(hours=[1] * 24, units=units, loads=[{"p_mw": load.tolist()}], reserves=reserves)
    assert acprice.solve(case, rules=()).schedule.cost == approx(563_937.69, abs=0.01)


def test_repairs_by_the_network_alone_give_a_schedule_near_the_bound(monkeypatch, caplog):
    """That is how a network is committed whose cuts never catch up with it."""
    monkeypatch.setattr("acprice.commitment.ac.search._UNTRUSTED", -1.0)
    monkeypatch.setattr("acprice.commitment.ac.stopping._WHOLE_ROUNDS", 1)
    monkeypatch.setattr("acprice.commitment.budget.IMPROVEMENT_WORK", 0)
    with caplog.at_level("INFO", "acprice"):
        schedule = acprice.solve("synthetic-14", rules=()).schedule
    assert "with more units" in caplog.text
    assert "every unit on" not in caplog.text
    assert schedule.cost < 1.12 * schedule.lower_bound
