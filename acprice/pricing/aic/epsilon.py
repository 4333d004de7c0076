"""The width of the band that every AIC rule but `aic-limit` leaves around the schedule."""

from acprice.case import Case
from acprice.pricing.options import Option

EPSILON = Option("epsilon_mw", None, "The AIC band around each output. Default: 1e-5 per unit.")


def epsilon_of(case: Case, given_mw: float | None = None) -> float:
    """In MW and Mvar: by default the paper's 1e-5 per unit, of the case's own size and not its MVA base."""
    return 1e-5 * case.scale.base_mva if given_mw is None else given_mw
