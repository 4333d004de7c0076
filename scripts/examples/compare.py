"""Where a DC schedule breaks on the AC network, and who pays for the repair."""

from acprice import compare

study = compare("two-bus-a")
print(study["breaks"].to_string(index=False))
print(study["profits"].pivot_table("profit", index=["market", "unit"], columns="rule", sort=False).round(2))
