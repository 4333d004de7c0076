"""The searches that decide which units are on: `linear/` for the copper plate and DC, and `ac/`."""

from acprice.commitment.given import dispatch
from acprice.commitment.methods import commit

__all__ = ["commit", "dispatch"]
