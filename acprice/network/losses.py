"""Losses on the DC model, as operators clear their markets: linear in the flows, about base flows."""

from __future__ import annotations

import numpy as np

from acprice.case import Case, per_period
from acprice.common.arrays import MW, BranchesByPeriods, BusesByPeriods
from acprice.network.topology import column, topology_of


class MarginalLosses:
    """A branch loses `fixed_mw` + `factor` x flow: the tangent of r flow^2 at its `loss_base_mw`."""

    def __init__(self, case: Case) -> None:
        self._case, self.topology = case, topology_of(case)
        branches = self.topology.network.branches
        is_lossy = np.array([branch.loss_base_mw is not None for branch in branches], bool)[:, None]
        base_mw = per_period([branch.loss_base_mw or 0.0 for branch in branches], case.periods)
        self._per_mw_squared = (
            column(branches, "r_pu") / case.base_mva * (is_lossy & self.topology.in_service)
        )
        self.factor = 2 * self._per_mw_squared * base_mw
        self.fixed_mw = -self._per_mw_squared * base_mw**2

    def at(self, flow_mw: BranchesByPeriods[MW]) -> BranchesByPeriods[MW]:
        return self.fixed_mw + self.factor * flow_mw

    def by_bus(self, loss_mw: BranchesByPeriods[MW]) -> BusesByPeriods[MW]:
        total = np.zeros((len(self._case.bus_names), self._case.periods))
        for end in (self.topology.from_bus, self.topology.to_bus):
            np.add.at(total, end, loss_mw / 2)
        return total

    def note(self, flow_mw: BranchesByPeriods[MW]) -> tuple[str, ...]:
        """How good the tangents are at these flows."""
        if not self._per_mw_squared.any():
            return ()
        linear, squared = (
            float((mw @ self._case.hours).sum()) * self._case.to_source.power
            for mw in (self.at(flow_mw), self._per_mw_squared * flow_mw**2)
        )
        return (f"marginal losses are {linear:,.6g} MWh; r flow^2 at the same flows is {squared:,.6g} MWh",)


def with_marginal_losses(case: Case, base_mw: BranchesByPeriods[MW]) -> Case:
    """The case with these base flows on each branch that has resistance and no base flow yet."""
    network = case.network
    assert network is not None
    branches = tuple(
        branch.model_copy(update={"loss_base_mw": tuple(mw)})
        if branch.r_pu and branch.loss_base_mw is None
        else branch
        for branch, mw in zip(network.branches, base_mw.tolist(), strict=True)
    )
    return case.replace(network=network.model_copy(update={"branches": branches}))
