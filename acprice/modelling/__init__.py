"""The formulation as a Pyomo model: to read, to export, and to add constraints and costs to."""

from acprice.modelling.extraction import from_pyomo
from acprice.modelling.files import write_model
from acprice.modelling.models import pricing_to_pyomo, to_pyomo

__all__ = ["from_pyomo", "pricing_to_pyomo", "to_pyomo", "write_model"]
