"""How often block-loaded units commit themselves, as their market grows."""

from acprice import self_commitment

for replicas in (1, 5, 10):
    for row in self_commitment(replicas=replicas, rules="lmp")["equilibria"].itertuples():
        print(f"{replicas:2} replicas: probability {row.probability:.5f}, profit {row.expected_profit:.2f}")
