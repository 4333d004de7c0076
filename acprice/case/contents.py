"""What a case holds, and what follows from that. `Case` adds the validation."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import cached_property
from typing import Literal

import numpy as np
from pydantic import Field

from acprice.case.constraints import Constraint
from acprice.case.demand import Bid, Load, Reserve, TransmissionRight
from acprice.case.fields import Frozen, Moment, Name, NonNegative, Positive, Series, name_key, per_period
from acprice.case.network import Network
from acprice.case.scale import Scale, scale_of
from acprice.case.unit import Unit
from acprice.common.arrays import MW, BusesByPeriods, ByPeriod, Mvar, Number, Price, ProductsByPeriods

NetworkModel = Literal["ac", "dc", "copperplate"]
SOLE_BUS = "system"
DEFAULT_BASE_MVA = 100.0


class Go3Roles(Frozen):
    """What a solution of a GO3 problem must tell apart, and no model needs to."""

    consumers: tuple[Name, ...] = ()
    transformers: tuple[Name, ...] = ()


class CaseContents(Frozen):
    """`hours` holds the length of each period, and `start_time` is when the first begins.

    `missing_for_ac` names what the source has and the case lacks, and that only AC would use.
    `notes` says what a reader left out of the source, or assumed. With `go3`, a result is saved as a
    solution of the GO Competition too.
    """

    name: str = ""
    description: str = ""
    hours: tuple[Positive, ...] = Field(default=(1.0,), min_length=1)
    start_time: Moment | None = None
    cyclic: bool = False
    network: Network | None = None
    units: tuple[Unit, ...] = Field(min_length=1)
    loads: tuple[Load, ...] = ()
    bids: tuple[Bid, ...] = ()
    reserves: tuple[Reserve, ...] = ()
    transmission_rights: tuple[TransmissionRight, ...] = ()
    constraints: tuple[Constraint, ...] = ()
    shortage_cost_per_mwh: Price[NonNegative | None] = None
    curtailment_cost_per_mwh: Price[NonNegative | None] = None
    reactive_shortage_cost_per_mvarh: Price[Positive | None] = None
    missing_for_ac: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    go3: Go3Roles | None = None

    @property
    def periods(self) -> int:
        return len(self.hours)

    @property
    def times(self) -> list[datetime]:
        """When each period begins, or nothing if that is not known."""
        if self.start_time is None:
            return []
        elapsed = np.cumsum((0.0, *self.hours[:-1])).tolist()
        return [self.start_time + timedelta(seconds=round(3600 * hours)) for hours in elapsed]

    @property
    def base_mva(self) -> float:
        return self.network.base_mva if self.network else DEFAULT_BASE_MVA

    @cached_property
    def scale(self) -> Scale:
        """Its own sizes of power and of price, whatever its MVA base."""
        demand = np.abs(self.bus_loads()[0]).sum(axis=0) + sum(np.asarray(bid.p_mw) for bid in self.bids)
        for unit in self.units:
            demand = demand - (unit.p_min_mw if unit.bids_in_blocks else np.zeros(1))
        return scale_of(self.units, float(demand.max()), sum(self.hours))

    @property
    def to_source(self) -> Scale:
        """What turns its amounts into the user's, for messages. Only a working case needs any."""
        return Scale()

    @property
    def reference_order(self) -> list[int]:
        """The rows of the buses, in the order of their claim to be an island's reference."""
        return sorted(range(len(self.bus_names)), key=lambda row: name_key(self.bus_names[row]))

    @property
    def row_names(self) -> dict[str, list[str]]:
        """The names along each kind of row."""
        network = self.network
        return {
            "units": [unit.name for unit in self.participants],
            "buses": list(self.bus_names),
            "branches": [branch.name for branch in network.branches] if network else [],
            "links": [link.name for link in network.links] if network else [],
            "reserves": [product.name for product in self.reserves],
        }

    @cached_property
    def bus_names(self) -> tuple[str, ...]:
        """The buses in file order. Without a network there is one, whatever buses the units name."""
        if self.network:
            return tuple(bus.name for bus in self.network.buses)
        named = {unit.bus for unit in self.units} | {load.bus for load in self.loads}
        return (str(named.pop()),) if len(named) == 1 and None not in named else (SOLE_BUS,)

    def bus_index(self, bus: str | None) -> int:
        return self._bus_rows[bus] if self.network and bus is not None else 0

    @property
    def participant_buses(self) -> list[int]:
        """The row of each participant's bus."""
        return self.bus_indices([unit.bus for unit in self.participants])

    def bus_indices(self, buses: Sequence[str | None]) -> list[int]:
        rows = self._bus_rows
        return [0 if bus is None else rows[bus] for bus in buses] if self.network else [0] * len(buses)

    @cached_property
    def _bus_rows(self) -> dict[str, int]:
        return {name: row for row, name in enumerate(self.bus_names)}

    def reserve_requirements(self, *, reactive: bool) -> ProductsByPeriods[MW]:
        """As far as the dispatch has no say. Without `reactive` power, reactive reserve is not required."""
        wanted = [each.requirement if reactive or not each.is_reactive else 0.0 for each in self.reserves]
        required = per_period(wanted, self.periods)
        for row, product in enumerate(self.reserves):
            for load in self.loads if product.share_of_load else ():
                if product.buses is None or load.bus in product.buses:
                    required[row] += product.share_of_load * np.asarray(load.p_mw)
        return required

    def bus_loads(self) -> tuple[BusesByPeriods[MW], BusesByPeriods[Mvar]]:
        """Fixed real and reactive demand, by bus and period."""
        real, reactive = np.zeros((2, len(self.bus_names), self.periods))
        buses = np.array(self.bus_indices([load.bus for load in self.loads]), int)
        np.add.at(real, buses, per_period([load.p_mw for load in self.loads], self.periods))
        np.add.at(reactive, buses, per_period([load.q_mvar for load in self.loads], self.periods))
        return real, reactive

    @cached_property
    def participants(self) -> tuple[Unit, ...]:
        """The rows of every schedule: the units, the bids, then the priced imbalances."""
        bids = (
            Unit(name=b.name, bus=b.bus, p_min_mw=_series(-np.array(b.p_mw)), p_max_mw=0.0,
                 cost_per_mwh=b.value_per_mwh, power_factor=b.power_factor)
            for b in self.bids
        )  # fmt: skip
        return (*self.units, *bids, *self.imbalances)

    @property
    def first_imbalance(self) -> int:
        """The participants before this row are the units and the bids."""
        return len(self.units) + len(self.bids)

    @cached_property
    def constraint_rows(self) -> tuple[Constraint, ...]:
        """The constraints as single rows, whose terms all have a period."""
        return tuple(row for constraint in self.constraints for row in constraint.spelled_out(self.periods))

    @cached_property
    def imbalances(self) -> tuple[Unit, ...]:
        """Priced imbalances as units named `shortage@BUS`, `curtailment@BUS` and `reactive-shortage@BUS`."""
        return (*self._real_imbalances(), *self._reactive_imbalances())

    def _reactive_imbalances(self) -> tuple[Unit, ...]:
        """Each can give or take as many Mvar as all loads have MVA; without any, the largest unit's MW."""
        if (cost := self.reactive_shortage_cost_per_mvarh) is None:
            return ()
        largest = np.abs(per_period([unit.p_max_mw for unit in self.units], self.periods)).max(axis=0)
        load = np.hypot(*self.bus_loads()).sum(axis=0)
        most = np.where(load > 0, load, largest)
        keys: dict[str, Series] = {"q_min_mvar": _series(-most), "q_max_mvar": _series(most)}
        keys |= {"inject_cost_per_mvarh": cost, "absorb_cost_per_mvarh": cost}
        return tuple(_imbalance("reactive-shortage", bus, **keys) for bus in self.bus_names)

    def _real_imbalances(self) -> tuple[Unit, ...]:
        """Shortage can replace a bus's real load. Curtailment can absorb what its units and loads inject."""
        if self.shortage_cost_per_mwh is None and self.curtailment_cost_per_mwh is None:
            return ()
        load = self.bus_loads()[0]
        supply = np.maximum(-load, 0.0)
        most = np.maximum(per_period([unit.p_max_mw for unit in self.units], self.periods), 0.0)
        np.add.at(supply, self.bus_indices([unit.bus for unit in self.units]), most)
        units = []
        for bus, drawn, absorbed in zip(
            self.bus_names, np.maximum(load, 0.0).tolist(), (-supply).tolist(), strict=True
        ):
            if (cost := self.shortage_cost_per_mwh) is not None and any(drawn):
                units.append(_imbalance("shortage", bus, p_max_mw=tuple(drawn), cost_per_mwh=cost))
            if (cost := self.curtailment_cost_per_mwh) is not None and any(absorbed):
                units.append(_imbalance("curtailment", bus, p_min_mw=tuple(absorbed), cost_per_mwh=-cost))
        return tuple(units)


_NO_POWER = Unit(name="imbalance", p_max_mw=0.0)


def _imbalance(kind: str, bus: str, **keys: Series) -> Unit:
    return _NO_POWER.model_copy(update={"name": f"{kind}@{bus}", "bus": bus, **keys})


def _series(values: ByPeriod[Number]) -> Series:
    return tuple(values.tolist()) if values.ndim else float(values)
