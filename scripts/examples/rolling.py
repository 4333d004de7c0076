"""A commitment that one window makes, and that loses money in the next."""

from acprice import rolling

study = rolling("one-bus-a-then-b", step=1, from_start=True, rules="aic")
print(study["windows"].round(2).to_string(index=False))
