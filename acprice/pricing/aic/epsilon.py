"""The width of the band that every AIC rule but `aic-limit` leaves around the schedule."""

from acprice.case import Case
from acprice.pricing.options import Option

EPSILON = Option("epsilon_mw", None, "The AIC band around each output. Default: 1e-5 per unit.")


def epsilon_of(case: Case, given_mw: float | None = None) -> float:
    """In MW and Mvar: by default the paper's 1e-5 of the MVA base.

    A base above the case's own size would make that band too wide, and one far below it too thin.
    """
    if given_mw is not None:
        return given_mw
    return 1e-5 * min(max(case.base_mva, case.scale.base_mva / 100), case.scale.base_mva)
