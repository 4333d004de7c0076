"""A program as plain arrays, and a solver's answer to it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from acprice.common.arrays import (
    ArgumentsByElements,
    ByElement,
    ByRow,
    ByVariable,
    Duals,
    Flag,
    Index,
    Listed,
    Number,
    Point,
    Row,
    Variable,
)
from acprice.errors import SolverError

COLUMN_FIELDS = (
    "lower",
    "upper",
    "cost",
    "quadratic",
    "integer",
    "penalised",
    "control",
    "start",
    "column_scale",
    "period",
    "owner",
    "scenario",
)
ROW_FIELDS = ("row_lower", "row_upper", "row_scale", "priced")
Cause = Literal["unbounded", "invalid option"]


class Function(Protocol):
    """A smooth function of k arguments. `x` and `data` hold one column per element."""

    def value(
        self, x: ArgumentsByElements[Number], data: ArgumentsByElements[Number]
    ) -> ByElement[Number]: ...

    def change(
        self,
        x: ArgumentsByElements[Number],
        step: ArgumentsByElements[Number],
        data: ArgumentsByElements[Number],
    ) -> ByElement[Number]:
        """value(x + step) - value(x), without losing digits when the step is tiny."""

    def gradient(
        self, x: ArgumentsByElements[Number], data: ArgumentsByElements[Number]
    ) -> ArgumentsByElements[Number]: ...

    def hessian(
        self, x: ArgumentsByElements[Number], data: ArgumentsByElements[Number]
    ) -> ArgumentsByElements[Number]:
        """The lower triangle, in the order of `numpy.tril_indices(k)`."""


@dataclass(frozen=True, eq=False)
class NonlinearTerm:
    """Element e adds function(z[columns[:, e]], data[:, e]) to row rows[e]. Its columns are distinct."""

    function: Function
    rows: ByElement[Row]
    columns: ArgumentsByElements[Variable]
    data: ArgumentsByElements[Number]


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise offset + cost z + quadratic z^2, with z and matrix z + terms(z) within their bounds."""

    matrix: sparse.csr_array
    lower: ByVariable[Number]
    upper: ByVariable[Number]
    cost: ByVariable[Number]
    quadratic: ByVariable[Number]
    integer: ByVariable[Flag]
    penalised: ByVariable[Flag]  # slacks, whose cost says nothing about the size of prices
    control: ByVariable[Flag]  # settings of the network, such as taps: its equations do not determine them
    start: Point
    column_scale: ByVariable[Number]  # a typical size: the nonlinear solver and the checks divide by it
    period: ByVariable[Index]
    owner: ByVariable[Index]  # the participant that a column belongs to, or -1
    scenario: ByVariable[Index]  # from 1 for a variable that may be solved for apart, and otherwise 0
    row_lower: ByRow[Number]
    row_upper: ByRow[Number]
    row_scale: ByRow[Number]
    priced: ByRow[Flag]  # rows whose duals are prices
    terms: tuple[NonlinearTerm, ...] = ()
    offset: float = 0.0
    start_duals: Duals | None = None  # if `start` is the optimum of a problem much like this one

    @property
    def is_linear(self) -> bool:
        return not (self.terms or self.quadratic.any())

    @cached_property
    def row_owner(self) -> ByRow[Index]:
        """The participant whose own constraint each row is, or -1 for the rows that join them."""
        rows = np.repeat(np.arange(self.matrix.shape[0]), np.diff(self.matrix.indptr))
        owners, row_owner = self.owner[self.matrix.indices], np.full(self.matrix.shape[0], -1)
        row_owner[rows] = owners
        row_owner[rows[owners != row_owner[rows]]] = -1
        return np.where(self.priced, -1, row_owner)

    @property
    def follows(self) -> ByVariable[Flag]:
        """The free columns that nobody chooses, such as angles."""
        return np.isinf(self.lower) & np.isinf(self.upper) & (self.owner < 0) & ~self.control

    @property
    def nonlinear_rows(self) -> ByRow[Flag]:
        mask = np.zeros(len(self.row_lower), bool)
        for term in self.terms:
            mask[term.rows] = True
        return mask

    @property
    def cost_scale(self) -> float:
        """The typical size of the objective's gradient in scaled variables."""
        sizes = (np.abs(self.cost) + self.quadratic * self.column_scale) * self.column_scale * ~self.penalised
        return float(np.median(sizes[sizes > 0])) if sizes.any() else 1.0

    def objective(self, z: Point) -> float:
        return float(self.offset + (self.cost + self.quadratic * z) @ z)

    def gradient(self, z: Point) -> ByVariable[Number]:
        return self.cost + 2 * self.quadratic * z

    def activity(self, z: Point) -> ByRow[Number]:
        total = self.matrix @ z
        for term in self.terms:
            total += np.bincount(term.rows, term.function.value(z[term.columns], term.data), len(total))
        return total

    def jacobian(self, z: Point) -> sparse.csr_array:
        total = self.matrix
        for term in self.terms:
            slopes = term.function.gradient(z[term.columns], term.data)
            rows = np.broadcast_to(term.rows, slopes.shape)
            total = total + sparse.csr_array(
                (slopes.ravel(), (rows.ravel(), term.columns.ravel())), total.shape
            )
        return total

    def hessian(self, z: Point, duals: Duals) -> sparse.csr_array:
        """Of the objective less the rows times their duals."""
        total = sparse.csr_array(sparse.diags_array(2 * self.quadratic))
        for term in self.terms:
            i, j = np.tril_indices(len(term.columns))
            entries = -term.function.hessian(z[term.columns], term.data) * duals[term.rows]
            places = (term.columns[i].ravel(), term.columns[j].ravel())
            half = sparse.csr_array(((entries / (1 + (i == j))[:, None]).ravel(), places), total.shape)
            total = total + half + half.T
        return total

    def violation(self, z: Point) -> float:
        """The most by which z breaks a row or a bound, scaled."""
        outside = np.maximum(self.lower - z, z - self.upper) / self.column_scale
        return float(np.append(-self.row_slack(z), outside).max(initial=0.0))

    def row_slack(self, z: Point) -> ByRow[Number]:
        """Each row's scaled distance to its nearer bound; negative where it is violated."""
        activity = self.activity(z)
        return np.minimum(activity - self.row_lower, self.row_upper - activity) / self.row_scale

    def reduced_costs(self, z: Point, duals: Duals) -> ByVariable[Number]:
        return self.gradient(z) - self.jacobian(z).T @ duals

    def fixed(self, columns: Listed[Variable] | list[int], values: Listed[Number]) -> Problem:
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[columns] = upper[columns] = values
        return replace(self, lower=lower, upper=upper)

    def with_columns(self, entries: sparse.sparray, **fields: ArrayLike) -> Problem:
        """More variables at the end: by default from 0 up, free of cost, and no participant's."""
        fields = {"upper": np.inf, "column_scale": 1.0, "owner": -1, **fields}
        matrix = sparse.csr_array(sparse.hstack([self.matrix, entries]))
        return replace(self, matrix=matrix, **self._extended(COLUMN_FIELDS, entries.shape[1], fields))

    def with_rows(self, entries: sparse.sparray, **fields: ArrayLike) -> Problem:
        """More linear rows at the end: by default without limits, and not priced."""
        fields = {"row_lower": -np.inf, "row_upper": np.inf, "row_scale": 1.0, **fields}
        matrix = sparse.csr_array(sparse.vstack([self.matrix, entries]))
        duals = None if self.start_duals is None else np.pad(self.start_duals, (0, entries.shape[0]))
        extended = self._extended(ROW_FIELDS, entries.shape[0], fields)
        return replace(self, matrix=matrix, start_duals=duals, **extended)

    def _extended(self, names: tuple[str, ...], count: int, fields: dict[str, ArrayLike]) -> dict[str, Any]:
        old = {name: getattr(self, name) for name in names}
        return {
            name: np.append(old[name], np.full(count, fields.get(name, 0), old[name].dtype)) for name in names
        }

    def restricted(self, rows: ByRow[Flag], columns: ByVariable[Flag] | None = None) -> Problem:
        """The masked rows and columns alone. Entries in other columns are dropped."""
        if columns is None:
            columns = np.ones(len(self.lower), bool)
        new_row, new_column = np.cumsum(rows) - 1, np.cumsum(columns) - 1
        terms = tuple(
            NonlinearTerm(
                term.function, new_row[term.rows[kept]], new_column[term.columns[:, kept]], term.data[:, kept]
            )
            for term in self.terms
            if (kept := rows[term.rows]).any()
        )
        return Problem(
            matrix=self.matrix[np.flatnonzero(rows)][:, np.flatnonzero(columns)],
            terms=terms,
            offset=self.offset,
            start_duals=None if self.start_duals is None else self.start_duals[rows],
            **{name: getattr(self, name)[columns] for name in COLUMN_FIELDS},
            **{name: getattr(self, name)[rows] for name in ROW_FIELDS},
        )


@dataclass(frozen=True, eq=False)
class Solution:
    """A solver's answer. A dual is the rise in the objective per unit rise of the row's bounds.

    `optimal` is local for a nonlinear problem, and so is `infeasible`. `feasible` is a mixed-integer
    search that stopped early with a solution. Other statuses carry no usable values.
    """

    status: Literal["optimal", "feasible", "infeasible", "failed"]
    message: str
    values: Point
    duals: Duals
    objective: float = np.inf
    bound: float = -np.inf
    exact: bool = True  # False if an interior-point solver's slack is still in it
    cause: Cause | None = None  # of a failure, where a caller can act on it. The message is for people

    @classmethod
    def without_values(
        cls, status: Literal["infeasible", "failed"], message: str, cause: Cause | None = None
    ) -> Solution:
        return cls(status, message, np.empty(0), np.empty(0), cause=cause)

    @property
    def found(self) -> bool:
        return self.status in ("optimal", "feasible")

    def require_optimal(self, task: str) -> Solution:
        if self.status != "optimal":
            raise SolverError(f"{task} did not converge: {self.message}")
        return self
