"""Unit commitment on AC networks, with marginal and average incremental cost prices."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from acprice.api import price, solve
    from acprice.case import Case
    from acprice.errors import AcpriceError, InfeasibleError, InputError, SolverError
    from acprice.failures import PricingWarning
    from acprice.formats import bundled_cases, read_case
    from acprice.modelling import from_pyomo, pricing_to_pyomo, to_pyomo, write_model
    from acprice.result import Result, load_result

__all__ = [
    "AcpriceError",
    "Case",
    "InfeasibleError",
    "InputError",
    "PricingWarning",
    "Result",
    "SolverError",
    "bundled_cases",
    "from_pyomo",
    "load_result",
    "price",
    "pricing_to_pyomo",
    "read_case",
    "solve",
    "to_pyomo",
    "write_model",
]

# Lightest first, so that a name loads no more than it needs and `acprice --help` loads none of them.
_MODULES = ("errors", "failures", "case", "formats", "result", "api", "modelling")


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name in __all__:
        modules = (import_module(f"{__name__}.{module}") for module in _MODULES)
        return next(getattr(module, name) for module in modules if hasattr(module, name))
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
