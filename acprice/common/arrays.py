"""Annotations that state a quantity's axes and unit, such as `UnitsByPeriods[MW]` or `MW[Series]`.

To mypy each is a plain array or number. On the field of a record, `quantities.py` reads them. "Units" are a
case's participants, so bids and priced imbalances count.
"""

from dataclasses import dataclass
from typing import Annotated, Any, TypeAlias, TypeVar

from numpy.typing import NDArray

_Entry = TypeVar("_Entry", bound=Any)
_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Measure:
    """A unit, as powers of the three that a user may choose freely."""

    power: int = 0
    price: int = 0
    impedance: int = 0


@dataclass(frozen=True)
class Axes:
    """The kinds of `Case.row_names`, "periods", or "states": one outage in one period."""

    kinds: tuple[str, ...]


@dataclass(frozen=True)
class PlaceAmong:
    kind: str


# What an entry is.
MW: TypeAlias = Annotated[_Value, Measure(power=1)]
Mvar: TypeAlias = Annotated[_Value, Measure(power=1)]
MVA: TypeAlias = Annotated[_Value, Measure(power=1)]
MWh: TypeAlias = Annotated[_Value, Measure(power=1)]
MWPerHour: TypeAlias = Annotated[_Value, Measure(power=1)]
Dollars: TypeAlias = Annotated[_Value, Measure(power=1, price=1)]
DollarsPerHour: TypeAlias = Annotated[_Value, Measure(power=1, price=1)]
Price: TypeAlias = Annotated[_Value, Measure(price=1)]  # $/MWh, or $/Mvarh for reactive power
PriceSlope: TypeAlias = Annotated[_Value, Measure(power=-1, price=1)]  # of a quadratic cost
Impedance: TypeAlias = Annotated[_Value, Measure(impedance=1)]  # per unit on the MVA base
Admittance: TypeAlias = Annotated[_Value, Measure(impedance=-1)]
BranchIndex: TypeAlias = Annotated[Any, PlaceAmong("branches")]
PeriodIndex: TypeAlias = Annotated[Any, PlaceAmong("periods")]  # from 0
Hours: TypeAlias = Any
PerUnit: TypeAlias = Any
Degrees: TypeAlias = Any
Radians: TypeAlias = Any
Share: TypeAlias = Any  # from 0 to 1
Flag: TypeAlias = Any  # true or false
Label: TypeAlias = Any  # a word
Index: TypeAlias = Any  # the place of a unit, a bus, a period or the like
Variable: TypeAlias = Any  # the place of a variable in a program, or ABSENT
Row: TypeAlias = Any  # the place of a row in a program, or ABSENT
Number: TypeAlias = Any  # in the unit of whatever variable, row or field it belongs to

# Tables of a market, with a column for each period.
UnitsByPeriods: TypeAlias = Annotated[NDArray[_Entry], Axes(("units", "periods"))]
BusesByPeriods: TypeAlias = Annotated[NDArray[_Entry], Axes(("buses", "periods"))]
BranchesByPeriods: TypeAlias = Annotated[NDArray[_Entry], Axes(("branches", "periods"))]
LinksByPeriods: TypeAlias = Annotated[NDArray[_Entry], Axes(("links", "periods"))]
ProductsByPeriods: TypeAlias = Annotated[NDArray[_Entry], Axes(("reserves", "periods"))]  # reserve products
ProductsByUnitsByPeriods: TypeAlias = Annotated[NDArray[_Entry], Axes(("reserves", "units", "periods"))]
BalancesByPeriods: TypeAlias = NDArray[_Entry]  # real power at each bus, then reactive power at each
CutsByPeriods: TypeAlias = NDArray[_Entry]
ElementsByPeriods: TypeAlias = Annotated[NDArray[_Entry], Axes(("elements", "periods"))]  # of any kind

# Vectors.
ByUnit: TypeAlias = Annotated[NDArray[_Entry], Axes(("units",))]
ByBus: TypeAlias = Annotated[NDArray[_Entry], Axes(("buses",))]
ByBranch: TypeAlias = Annotated[NDArray[_Entry], Axes(("branches",))]
ByPeriod: TypeAlias = Annotated[NDArray[_Entry], Axes(("periods",))]
ByState: TypeAlias = Annotated[NDArray[_Entry], Axes(("states",))]
ByElement: TypeAlias = NDArray[_Entry]
ByVariable: TypeAlias = NDArray[_Entry]
ByRow: TypeAlias = NDArray[_Entry]
Listed: TypeAlias = NDArray[_Entry]  # as long as there are things to list

# With one column, so that they broadcast over periods.
UnitColumn: TypeAlias = NDArray[_Entry]
ElementColumn: TypeAlias = NDArray[_Entry]

# Other tables.
ArgumentsByElements: TypeAlias = NDArray[_Entry]  # of a nonlinear function: a column for each use of it
BusesByStates: TypeAlias = Annotated[NDArray[_Entry], Axes(("buses", "states"))]
UnitsByStates: TypeAlias = Annotated[NDArray[_Entry], Axes(("units", "states"))]
ProductsByProducts: TypeAlias = NDArray[_Entry]
ProductsByUnits: TypeAlias = NDArray[_Entry]

Commitment: TypeAlias = UnitsByPeriods[Flag]  # true where a unit is on
Point: TypeAlias = ByVariable[Number]  # a value for each variable of a program
Duals: TypeAlias = ByRow[Number]  # dollars for one more unit of each row's bounds

# For helpers that work on any shape.
AnyShape: TypeAlias = NDArray[_Entry]
Array: TypeAlias = AnyShape[Number]
