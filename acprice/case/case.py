"""A whole market case, which is valid once it exists."""

from __future__ import annotations

from collections.abc import Mapping
from importlib import import_module
from typing import TYPE_CHECKING, Any, Self

from pydantic import BaseModel, model_validator

from acprice.case.contents import CaseContents, NetworkModel
from acprice.case.features import barred_by_ac_outages
from acprice.case.outline import html_of, sizes_of
from acprice.case.updates import updated_fields
from acprice.case.validation import problems_of
from acprice.case.views import graph_of, table_of_part
from acprice.errors import InputError

if TYPE_CHECKING:
    from networkx import MultiGraph
    from pandas import DataFrame

# `Case(...)` takes all that a file may hold, so it needs the readers, and they need `Case`.
READER = "acprice.formats.native.keywords"


class Case(CaseContents):
    """Frozen, validated inputs. It takes the keys of a case file.

    A list of records, such as `units`, `loads` or `bids`, may be a DataFrame shaped like the CSV tables.
    `network` may be a networkx graph whose nodes and edges carry the keys of buses and branches.
    Bad input raises an InputError that is also a ValueError, and names every problem.

    >>> units = [{"name": "coal", "p_max_mw": 100, "cost_per_mwh": 20}]
    >>> case = Case(periods=2, units=units, loads=[{"p_mw": [60, 80]}])
    >>> case.update(units={"coal": {"cost_per_mwh": 25}}).table("units")
    """

    def __init__(self, /, **keys: Any) -> None:
        self.__setstate__(import_module(READER).case_from_keywords(keys).__getstate__())

    @classmethod
    def from_fields(cls, fields: Mapping[str, Any]) -> Self:
        """For readers: validation alone, with pydantic's own errors."""
        case = cls.__new__(cls)
        BaseModel.__init__(case, **fields)
        return case

    @model_validator(mode="after")
    def _is_consistent(self) -> Case:
        if problems := problems_of(self):
            raise InputError("\n".join(problems))
        return self

    @property
    def richest_network(self) -> NetworkModel:
        """AC needs voltage limits at every bus. It has no interfaces, and not every key goes with outages."""
        if (network := self.network) is None:
            return "copperplate"
        has_voltages = all(None not in (bus.v_min_pu, bus.v_max_pu) for bus in network.buses)
        return "ac" if has_voltages and not network.interfaces and not barred_by_ac_outages(self) else "dc"

    def replace(self, **changes: Any) -> Case:
        """A validated copy with some keys replaced whole. It takes whatever `Case` takes.

        >>> case.replace(loads=[{"bus": "2", "p_mw": 3}], cyclic=True)
        """
        return import_module(READER).case_from_keywords(changes, self)

    def update(self, **parts: Mapping[Any, Mapping[str, Any]]) -> Case:
        """A validated copy with single values changed, as `part={NAME: {KEY: VALUE}}`.

        The parts are `units`, `bids`, `buses`, `branches`, `links`, `interfaces`, `reserves`,
        `constraints`, and `loads`, which go by their bus. What is not named stays, in nested records too.

        >>> case.update(buses={"2": {"v_min_pu": 0.95}}, units={"G1": {"p_max_mw": 8}})
        """
        return self.replace(**updated_fields(self, parts))

    def table(self, part: str) -> DataFrame:
        """One of the case's lists, such as "units", "loads" or "branches", as a table that `Case` takes."""
        return table_of_part(self, part)

    def graph(self) -> MultiGraph:
        """The network as a graph that `Case` takes: nodes by bus name, and edges keyed by branch name."""
        return graph_of(self)

    def __repr__(self) -> str:
        return f"Case({self.name!r}: {sizes_of(self)})"

    __str__ = __repr__

    def _repr_html_(self) -> str:
        return html_of(self)
