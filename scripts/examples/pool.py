"""The wealth that moves when the operator takes another schedule that is nearly as cheap."""

from acprice import pool

study = pool("wang-1", size=5, within=0.01, rules="lmp,achp,aic")
print(study["summary"].round(2).to_string(index=False))
