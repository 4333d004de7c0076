"""Chen, O'Neill and Whitman's AIC2: the caps (16) in the relaxation of the three-binary model.

0 <= u <= 1
p <= 0                 where p* = 0
p <= (p* + eps) u      in a run that loses money under LMP
"""

from __future__ import annotations

from acprice.case import Case, NetworkModel
from acprice.market.schedule import Schedule
from acprice.pricing.aic.caps import cap_outputs, losing_runs, why_a_unit_may_lose, with_unprotected
from acprice.pricing.aic.epsilon import EPSILON
from acprice.pricing.aic.three_binary import ThreeBinaryMarket
from acprice.pricing.marginal import marginal_prices
from acprice.pricing.problem import Priced
from acprice.pricing.relaxation import MagnifiedMarket, needs_linear_network

TITLE = "average incremental cost, by the three-binary relaxation of capped units"
OPTIONS = (EPSILON,)


def refusal(case: Case, network: NetworkModel) -> str | None:
    return needs_linear_network(network)


def price(case: Case, schedule: Schedule, *, epsilon_mw: float) -> Priced:
    model = ThreeBinaryMarket(case, schedule.network)
    capped = losing_runs(model, schedule, marginal_prices(case, schedule).prices)
    cap_outputs(model, schedule, capped, epsilon_mw)
    priced = MagnifiedMarket(model, model.point(schedule), epsilon_mw).prices("aic-3bin", case, schedule)
    return with_unprotected(priced, schedule, epsilon_mw, why_a_unit_may_lose(capped))
