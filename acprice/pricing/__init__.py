"""The pricing rules. Each is one function: (case, schedule, options) -> prices."""

from acprice.pricing.prices import BindingLimit, Prices, PricingOptions
from acprice.pricing.rules import RULES, price, refusal

__all__ = ["RULES", "BindingLimit", "Prices", "PricingOptions", "price", "refusal"]
