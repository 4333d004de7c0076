"""The one formulation: commitment, dispatch and each pricing problem are this with other bounds or rows."""

from __future__ import annotations

import copy
from collections.abc import Callable
from dataclasses import fields
from typing import Any, Self, TypeVar

import numpy as np

from acprice import switches
from acprice.case import Case, NetworkModel
from acprice.common.arrays import (
    AnyShape,
    Commitment,
    Dollars,
    Flag,
    Listed,
    Number,
    Point,
    Row,
    UnitsByPeriods,
    Variable,
)
from acprice.common.memo import for_the_last_records
from acprice.market.commitment.switching import Switching
from acprice.market.constraints import ConstraintRows
from acprice.market.fleet import Fleet
from acprice.market.operation.output import Output
from acprice.market.operation.storage import Stores
from acprice.market.products.payments import PRODUCTS
from acprice.market.products.product import Quote, Sale
from acprice.market.products.reserves import Reserves
from acprice.market.schedule import OutageStates, Schedule
from acprice.market.security.outage_screening import Screening
from acprice.market.security.outage_states import HeldOutages
from acprice.network import AcGrid, Grid, add_grid
from acprice.network.penalties import Penalties
from acprice.program import ABSENT, Problem, Program, Solution, values_at

_Model = TypeVar("_Model", bound="MarketModel")


def filed(record: type, slot: str, values: dict[str, Any]) -> dict[str, Any]:
    """As keywords of a record. What has no field of its own is a service's, and goes into the slot."""
    own = {field.name for field in fields(record)}
    services = {name: value for name, value in values.items() if name not in own}
    return {name: value for name, value in values.items() if name in own} | {slot: services}


class UnitModel:
    """The participants and the products' requirements, in MW, Mvar and $, with no network or balance."""

    fleet_type: type[Fleet] = Fleet
    output_type: type[Output] = Output
    is_nonlinear = False  # whether a rating may be a circle

    def __init__(self, case: Case, *, reactive: bool) -> None:
        self.case = case
        self.program = program = Program(case.periods)
        self.fleet = fleet = self.fleet_type(case, reactive=reactive)
        self.switching = Switching(program, fleet)
        self.on = self.switching.on
        self.reserves = Reserves(program, fleet, self.switching.trajectories)
        self.output = self.output_type(program, fleet, self.switching, self.reserves)
        self.p, self.q = self.output.p, self.output.q
        self.output.reactive.write_ratings(exact=self.is_nonlinear)
        self.caused = self.reserves.add_caused(self.p)
        self.stores = Stores(program, fleet, self.on, self.p, self.reserves)
        self.products = [product(self.output) for product in PRODUCTS]
        self.constraints = ConstraintRows(program, fleet, self.decisions())

    def sales(self) -> list[Sale]:
        return [sale for product in self.products for sale in product.sales()]

    def decisions(self) -> dict[tuple[str, str | None], UnitsByPeriods[Variable]]:
        """The columns that users' constraints and costs may hold, by (variable, reserve product)."""
        switching, products = self.switching, zip(self.case.reserves, self.reserves.held, strict=True)
        own = {"on": self.on, "start": switching.start, "stop": switching.stop, "p": self.p, "q": self.q}
        return {
            **{(name, None): columns for name, columns in own.items()},
            **{("reserve", product.name): held for product, held in products},
        }

    def copy(self) -> Self:
        """A model whose program can be changed without changing this one."""
        shared = {id(self.case): self.case, id(self.fleet): self.fleet, id(self.program): self.program.copy()}
        return copy.deepcopy(self, shared)

    def take_bounds_from(self, market: UnitModel) -> None:
        """A market's first variables are these, and a caller may have fixed some of them there."""
        own = np.arange(len(self.program.field("lower")))
        self.program.set_columns(own, **{end: market.program.field(end)[own] for end in ("lower", "upper")})

    def keep_idlers_on(self) -> None:
        """Take the units that lose nothing by being on out of the search. No optimum is lost."""
        fleet = self.fleet
        self.program.fix(self.on[fleet.loses_nothing_by_being_on & ~fleet.held_off], 1.0)

    def commitment_of(self, z: Point) -> tuple[Commitment, UnitsByPeriods[Flag]]:
        """Which units are on and which stores are charging at an integral point."""
        return z[self.on] > 0.5, values_at(z, self.stores.charging) > 0.5

    def with_commitment(self, problem: Problem, on: Commitment, charging: UnitsByPeriods[Flag]) -> Problem:
        """The problem with every discrete decision, and all that follows from them, fixed."""
        modes = self.stores.can_charge
        return problem.fixed(*self.switching.implied(on)).fixed(self.stores.charging[modes], charging[modes])

    def unit_costs(self, z: Point) -> UnitsByPeriods[Dollars]:
        """$ by participant and period."""
        cost, quadratic, owner, period = (
            self.program.field(name) for name in ("cost", "quadratic", "owner", "period")
        )
        owned = owner >= 0
        totals = np.zeros(self.on.shape)
        np.add.at(totals, (owner[owned], period[owned]), ((cost + quadratic * z) * z)[owned])
        return totals


class MarketModel(UnitModel):
    """The participants on a network. The grid's `lazy_rows` add the limits after outages as needed."""

    is_nonlinear = True

    def __init__(self, case: Case, network: NetworkModel) -> None:
        super().__init__(case, reactive=network == "ac")
        self.network = network
        self.bands: list[UnitsByPeriods[Row]] = []  # the rows that AIC's pricing problem adds
        self.grid = grid = self._add_grid()
        self.outages: HeldOutages | None = None
        self.screening: Screening | None = None
        if isinstance(grid, AcGrid) and len(grid.topology.outages):
            self.outages = HeldOutages(self.program, self.fleet, self.output.reactive, grid)
            self.screening = Screening(self.outages)
        for product in self.products:
            product.connect(grid, self.outages)
        is_soft = case.network is not None and case.network.has_penalties
        self.penalties = Penalties(grid) if is_soft and isinstance(grid, AcGrid) else None
        self.contingencies = self.penalties.contingencies if self.penalties else None
        grid.lazy_rows += [rows for rows in (self.screening, self.contingencies) if rows is not None]

    @classmethod
    def of(cls, case: Case, network: NetworkModel) -> Self:
        """For a case whose model is wanted again and again. A copy is much quicker than another build."""
        return _untouched_model(case, cls, network).copy()

    @classmethod
    def for_pricing(cls, case: Case, schedule: Schedule) -> Self:
        """With the schedule's steps fixed, and with the states after outages that it lists, and no others."""
        model = cls.of(case, schedule.network)
        if model.outages is not None and schedule.outages is not None:
            model.outages.hold(schedule.outages.branch, schedule.outages.period)
        if schedule.network == "ac":
            model.screening, model.grid.lazy_rows = None, []
        if model.contingencies is not None:
            model.contingencies.hold(model.point(schedule))
        if stepped := list(model.stepped_columns()):
            model.program.fix(np.array(stepped), model.point(schedule)[stepped])
        return model

    def stepped_columns(self) -> dict[int, Listed[Number]]:
        """The variables of the controls that move in steps, each with its settings."""
        stepped = (each for control in self.grid.controls.values() for each in control.stepped())
        return {
            int(column): settings for columns, settings in stepped for column in columns if column != ABSENT
        }

    @property
    def is_heavy(self) -> bool:
        """Whether it holds so many outages that a dispatch costs as much as a whole search without them."""
        return int(np.count_nonzero(self.program.field("scenario"))) > switches.HEAVY_OUTAGE_VARIABLES

    @property
    def is_vast(self) -> bool:
        """Whether a pass over its periods takes minutes, and solving them together would take hours."""
        return self.network == "ac" and self.grid.real_balance.size > switches.VAST_BUS_PERIODS

    @property
    def shortages(self) -> Listed[Variable]:
        """The slack that the case prices: of reserve, of balances, and after outages."""
        tables = [self.reserves.shortage]
        for slack in (self.outages, self.penalties):
            tables += [] if slack is None else [slack.missing, slack.surplus]
        return np.concatenate([table[table != ABSENT] for table in tables])

    @property
    def unscaled(self) -> Listed[Variable]:
        """What no commitment scales down, so that an AIC band must cap it: shortages and offline reserve."""
        offline = [sale.columns[sale.columns != ABSENT] for sale in self.sales() if sale.state == "off"]
        return np.concatenate([self.shortages, *offline])

    def quotes(self) -> dict[str, Quote]:
        return {name: quote for product in self.products for name, quote in product.quotes().items()}

    def amounts(self, z: Point) -> dict[str, Any]:
        """The products' fields of a schedule, at any point."""
        amounts = {name: values_at(z, columns) for name, columns in self._scheduled().items()}
        return filed(Schedule, "services", amounts)

    def _scheduled(self) -> dict[str, AnyShape[Variable]]:
        return {name: columns for product in self.products for name, columns in product.scheduled.items()}

    def _add_grid(self) -> Grid:
        return add_grid(self.program, self.case, self.network)

    def solve(self, solve: Callable[[Problem], Solution]) -> tuple[Problem, Solution]:
        """Solve the program, adding the network's lazy rows until none is violated."""
        while True:
            problem = self.program.problem()
            solution = solve(problem)
            if not solution.found or not self.grid.add_lazy_rows(solution.values):
                return problem, solution

    def schedule(self, z: Point, outages: OutageStates | None = None, **claims: Any) -> Schedule:
        """The schedule at an integral point. Costs are those of its outputs, whatever the solver's slack."""
        on, charging = self.commitment_of(z)
        decisions: dict[str, Any] = {
            "on": on,
            "charging": charging,
            **self.amounts(self._without_idle_sales(z, on)),
            "stored_mwh": values_at(z, self.stores.level),
            "outages": outages or (None if self.outages is None else self.outages.states(z)),
        } | self.grid.state(z)
        if self.penalties is not None:
            decisions |= self.penalties.mismatch(
                z, self.fleet.bus, decisions["p_mw"] + 1j * decisions["q_mvar"]
            )
        exact = self._point(decisions)
        unit_cost = self.unit_costs(exact)
        unowned = self.program.field("owner") < 0
        cost = float(unit_cost.sum() + self.program.field("cost")[unowned] @ exact[unowned])
        cost += self.contingencies.unheld_charge(exact) if self.contingencies else 0.0
        return Schedule(
            self.network, unit_cost=unit_cost, cost=cost, notes=self.grid.notes, **decisions, **claims
        )

    def _without_idle_sales(self, z: Point, on: Commitment) -> Point:
        """A unit sells exactly nothing outside the state for it, whatever a solver's tolerance has left."""
        off_output, live = self.switching.trajectories.at(on)
        states, z = {"on": on, "live": live, "off": ~on}, self.program.padded(z)
        for sale in self.sales():
            z[sale.columns[(sale.columns != ABSENT) & ~states[sale.state]]] = 0.0
        z[self.p] = np.where(on, z[self.p], off_output + 0.0)
        return z

    def point(self, schedule: Schedule) -> Point:
        """Every variable of the program at a schedule."""
        return self._point(vars(schedule))

    def _point(self, decisions: dict[str, Any]) -> Point:
        on, p = decisions["on"], decisions["p_mw"]
        z, amounts = np.zeros(len(self.program.field("lower"))), decisions | decisions["services"]
        for columns, values in [
            self.switching.implied(on),
            *((columns, amounts[name]) for name, columns in self._scheduled().items()),
            (
                self.output.above_kink,
                self.output.kink_values(self.switching.trajectories.at(on.astype(bool))[1], p),
            ),
            *self.stores.implied(p, decisions["stored_mwh"], decisions["charging"]),
        ]:
            z[columns[columns != ABSENT]] = values[columns != ABSENT]
        self.grid.place(z, decisions)
        if self.penalties is not None:
            self.penalties.place(z, decisions)
        if self.outages is not None:
            self.outages.place(z, decisions["outages"])
        self.output.reactive.complete(z)
        self.output.windows.complete(z)
        self.caused.complete(z)
        return z


@for_the_last_records
def _untouched_model(case: Case, kind: type[_Model], network: NetworkModel) -> _Model:
    return kind(case, network)
