"""Make-whole at several loads on two networks. Run it again, and nothing is solved twice."""

from acprice import batch

study = batch("two-bus-a", "runs/example-batch", vary={"load_scale": [0.6, 1, 1.2], "network": ["dc", "ac"]})
print(*study.findings)
print(study["summary"].pivot_table("make_whole", index="load_scale", columns=["network", "rule"]).round(2))
