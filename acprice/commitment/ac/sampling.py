"""Which periods a proof relaxes by themselves. A cut holds in every period alike, so a few serve the rest."""

from __future__ import annotations

import numpy as np

from acprice.case import Case
from acprice.commitment.ac.lower_bound import Decisions
from acprice.network.topology import topology_of


class Sampling:
    def __init__(self, case: Case) -> None:
        self._by_load: list[int] = np.argsort(-case.bus_loads()[0].sum(axis=0), kind="stable").tolist()
        self._network = topology_of(case).first_period_alike
        self._commitments: set[bytes] = set()
        self._taken: set[tuple[int, bytes]] = set()  # a period, and its decisions

    def across_the_load(self) -> list[int]:
        """The periods of greatest, median and least load, for each state of the network."""
        alike: dict[int, list[int]] = {}
        for period in self._by_load:
            alike.setdefault(self._network[period], []).append(period)
        return sorted({own[place] for own in alike.values() for place in (0, len(own) // 2, -1)})

    def of(self, decisions: Decisions) -> list[int]:
        """For each set of units that run together, the new period of most load. None the second time."""
        table = np.vstack([*decisions, self._network])
        if table.tobytes() in self._commitments:
            return []
        self._commitments.add(table.tobytes())
        chosen: dict[bytes, int] = {}
        for period in self._by_load:
            if (running := table[:, period].tobytes()) not in chosen and (period, running) not in self._taken:
                self._taken.add((period, running))
                chosen[running] = period
        return list(chosen.values())
