"""The set of prices to which AIC prices can tend as epsilon falls to zero. docs/unique-prices.md derives it.

They are the duals of the problem without a band that gain the least from the first bit of band.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from acprice.case import Array, Case
from acprice.commitment import Schedule
from acprice.commitment.model import MarketModel
from acprice.pricing.band import banded_market
from acprice.pricing.banded_run import solve_magnified
from acprice.pricing.run import PricingRun, write_binding_rows
from acprice.program import ABSENT, Problem, Solution
from acprice.program.face import BINDS, DualFace, tangent
from acprice.program.highs import solve_lp
from acprice.program.magnify import magnified
from acprice.program.problem import COLUMN_FIELDS, ROW_FIELDS

_TASK = "the aic-limit pricing run"
_FIRST, _THIN = 1e-5, 1e-7  # per unit: the two bands of a nonlinear run that moves
_THIN_REACH = 100 * _THIN  # slack that the thin band may leave at a limit which binds without it
_NO_MULTIPLIER = 1e-8  # of a typical cost
_MANY_PRICES = 10_000  # from here on the interior-point method reaches the first basis sooner


@dataclass(frozen=True, eq=False)
class LimitRun(PricingRun):
    """`point` holds the model's variables where the run ends, and `valid` the prices."""

    point: Array
    valid: DualFace
    moved: bool

    def face(self) -> DualFace:
        return self.valid


def limit_run(case: Case, schedule: Schedule, **highs_options: Any) -> LimitRun:
    model, point = banded_market(case, _without_noise(schedule, BINDS * case.base_mva), 0.0)
    write_binding_rows(model, point)
    problem = model.program.problem()
    if problem.priced.sum() > _MANY_PRICES:
        highs_options = {"solver": "ipm"} | highs_options
    lp = _widened(model, tangent(problem, point), _bands(model) @ point)
    face = DualFace(lp, **highs_options)
    found = face.solve(lp)
    if not found.found:
        # The LP is unbounded, so the limits that it left out do matter: the run ends elsewhere.
        return _moved(model, point, highs_options)
    face.narrow_to(lp, found)
    return LimitRun(model, lp, found, point, face, moved=False)


def _without_noise(schedule: Schedule, noise_mw: float) -> Schedule:
    """An output of 1e-9 would tie a price to the commitment of a unit that idles."""
    outputs = {name: getattr(schedule, name) for name in ("p_mw", "q_mvar", "reserve_mw")}
    return replace(
        schedule, **{name: mw * (np.abs(mw) > noise_mw) for name, mw in outputs.items() if mw is not None}
    )


def _bands(model: MarketModel) -> sparse.csr_array:
    """The room that each row gains from a band of one per unit, as a matrix to multiply the variables by."""
    program = model.program
    rows = np.array([block.index for block in program.rows if block.name.startswith("band ")])
    on, present = np.broadcast_to(model.on, rows.shape), rows != ABSENT
    shape = (len(program.field("row_lower")), len(program.field("lower")))
    return sparse.csr_array(
        (np.full(present.sum(), model.case.base_mva), (rows[present], on[present])), shape
    )


def _widened(model: MarketModel, problem: Problem, room: Array) -> Problem:
    """A reserve shortage has a band too, which no commitment multiplies."""
    upper, shortage = problem.upper.copy(), model.reserves.shortage
    upper[shortage[shortage != ABSENT]] += model.case.base_mva
    return replace(problem, row_upper=problem.row_upper + room, upper=upper)


def _moved(model: MarketModel, scheduled: Array, highs_options: dict[str, Any]) -> LimitRun:
    """One LP chooses both the move and, among the optima without a band, the point that it starts from."""
    linear = model.program.problem().is_linear
    optimum = model.solve(solve_lp)[1].require_optimal(_TASK) if linear else _followed(model, scheduled)
    binds = BINDS if linear else _THIN_REACH
    model.grid.add_lazy_rows(optimum.values, margin_mw=10 * binds * model.case.base_mva)
    problem, bands, z = model.program.problem(), _bands(model), optimum.values
    duals = np.pad(optimum.duals, (0, len(problem.priced) - len(optimum.duals)))
    moves = _widened(model, tangent(problem, z, duals, binds), np.maximum(bands @ z, 0.0))
    optima = _optima(problem, z, duals)
    fields: dict[str, Any] = {
        name: np.r_[getattr(moves, name), getattr(optima, name)] for name in COLUMN_FIELDS + ROW_FIELDS
    }
    joint = Problem(
        sparse.csr_array(sparse.block_array([[moves.matrix, -bands], [None, moves.matrix]])), **fields
    )
    face = DualFace(joint, np.r_[duals, 0 * duals], **highs_options)
    found = face.solve(joint).require_optimal(_TASK)
    point = z + found.values[len(z) :]
    if model.grid.add_lazy_rows(point):
        return _moved(model, scheduled, highs_options)
    face.narrow_to(joint, found)
    return LimitRun(
        model, joint, found, point, face, moved=bool(np.abs(point - scheduled)[model.on].max() > _THIN_REACH)
    )


def _optima(problem: Problem, z: Array, duals: Array) -> Problem:
    """The moves to other optima: limits with multipliers must still bind, and what is curved must stay."""
    noise = _NO_MULTIPLIER * problem.cost_scale
    rows = np.abs(duals) * problem.row_scale > noise
    columns = (np.abs(problem.reduced_costs(z, duals)) * problem.column_scale > noise) | (
        problem.quadratic > 0
    )
    for term in problem.terms:
        columns[term.columns] = True
    moves = magnified(problem, z, 1.0)
    return replace(
        moves.fixed(columns, np.zeros(1)),
        row_lower=np.where(rows, 0.0, moves.row_lower),
        row_upper=np.where(rows, 0.0, moves.row_upper),
        cost=np.zeros(len(z)),
        quadratic=np.zeros(len(z)),
        priced=np.zeros(len(duals), bool),
    )


def _followed(model: MarketModel, point: Array) -> Solution:
    """Ipopt needs a band. Follow the run with one, then solve again there with a far thinner one."""
    while True:
        problem, bands = model.program.problem(), _bands(model)
        banded = magnified(
            replace(problem, matrix=problem.matrix - _FIRST * bands), point, _FIRST, rounding=1e-8
        )
        reached = point + _FIRST * _solve(_widened(model, banded, np.zeros(bands.shape[0]))).values
        if not model.grid.add_lazy_rows(reached, margin_mw=100 * _FIRST * model.case.base_mva):
            break
    # Unlike (3.2)'s, this band is not multiplied by the commitment, so break-even holds exactly.
    found = _solve(_widened(model, _recentred(problem, reached, _THIN), np.maximum(bands @ reached, 0.0)))
    return replace(found, values=reached + _THIN * found.values)


def _recentred(problem: Problem, point: Array, step: float) -> Problem:
    """Magnified about a point that may break the limits."""
    activity = problem.activity(point)
    return replace(
        magnified(problem, point, step),
        lower=(problem.lower - point) / step,
        upper=(problem.upper - point) / step,
        row_lower=(problem.row_lower - activity) / step,
        row_upper=(problem.row_upper - activity) / step,
    )


def _solve(problem: Problem) -> Solution:
    return solve_magnified(problem).require_optimal(_TASK)
