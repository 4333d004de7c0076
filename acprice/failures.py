"""How a failure is put to the user."""

from acprice.errors import AcpriceError


class PricingWarning(UserWarning):
    """A rule has no prices. The schedule and the other rules stand."""


def describe(error: Exception) -> str:
    if isinstance(error, AcpriceError):
        return str(error)
    if isinstance(error, MemoryError):
        return "out of memory"
    return f"internal error, please report it: {type(error).__name__}: {error}"
