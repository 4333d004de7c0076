"""Which allocation of start costs comes closest to convex hull prices under random load."""

from acprice import monte_carlo

study = monte_carlo("wang-1", runs=5, allocations="a,b,c", seed=1, workers=1)
print(study["summary"].round(2).to_string(index=False))
