"""Newton's power flow after each of many outages at once, to find those that need no closer look."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from acprice import tolerances
from acprice.common.arrays import MVA, MW, Array, ByBus, ByElement, Flag, Index, Listed, PerUnit, Radians
from acprice.network.ac_state import BranchEnds
from acprice.network.topology import Topology

_DROOP_PU = 0.02  # the change in a bus's voltage that moves its units across their whole range
_STEPS = 12
_MOST_ENTRIES = 400_000  # branch ends times outages in one factorisation
JUMPER_ADMITTANCE_PU = -5e6j  # the most that rounding lets these power flows converge with
_REGULARISATION = 1e-10  # for a bus without branches


@dataclass(frozen=True, eq=False)
class OperatingPoint:
    """The whole network in one period. Units share changed losses in proportion to `sharing_mw`."""

    period: int
    ends: BranchEnds
    shunt_mva: ByBus[MVA]  # complex, taken at 1 per unit
    voltage: ByBus[PerUnit]
    angle: ByBus[Radians]
    taken_mva: ByBus[MVA]  # complex
    sharing_mw: ByBus[MW]
    aim: ByBus[PerUnit]  # the voltage at which a bus's units leave their reactive output as it is


@dataclass(frozen=True, eq=False)
class AfterOutages:
    """A column for each outage. `excess` is the worst breach of a limit, per unit; infinite if unsolved."""

    voltage: Array
    angle: Array
    support_mvar: Array
    excess: ByElement[PerUnit]


def flows_after(
    topology: Topology, point: OperatingPoint, lost: Listed[Index], room_down: Array, room_up: Array
) -> AfterOutages:
    """Units lean against the change in their bus's voltage. Their room is in Mvar, by bus and outage."""
    newton, rooms = _Newton(topology, point), np.array([room_down, room_up])
    batches = np.array_split(np.arange(len(lost)), 1 + len(lost) * len(point.ends.near) // _MOST_ENTRIES)
    parts = [vars(newton.solve(lost[batch], rooms[..., batch])) for batch in batches]
    return AfterOutages(**{key: np.hstack([part[key] for part in parts]) for key in parts[0]})


class _Newton:
    """The unknowns are angles, then voltages. An island's loss share replaces its reference angle."""

    def __init__(self, topology: Topology, point: OperatingPoint) -> None:
        self.topology, self.point = topology, point
        self.base, self.buses = topology.network.base_mva, len(point.voltage)
        self.layout, self.is_energised = (
            topology.layouts[point.period],
            topology.is_energised[:, point.period],
        )
        ends, reference, self.is_reference = point.ends, self.layout.reference_of, self.layout.is_reference
        self.at_bus = sparse.csr_array(
            (np.ones(len(ends.near)), (ends.near, np.arange(len(ends.near)))), (self.buses, len(ends.near))
        )
        # An end takes own v^2 + mutual V conj(W), where V is its complex voltage and W that at the far end.
        self.own, self.mutual = (ends.real[:2] + 1j * ends.reactive[:2])[..., None]
        n, every = self.buses, np.arange(self.buses)
        rows = np.concatenate([np.tile(ends.near, 4), every, every, every])
        columns = np.concatenate(
            [n + ends.near, n + ends.far, ends.near, ends.far, n + every, reference, every]
        )
        is_unknown = np.concatenate([~self.is_reference, np.ones(n, bool)])[columns]
        is_unknown[4 * len(ends.near) :] = True
        self.jacobian = _Jacobians(rows, columns, is_unknown, n)

    def solve(self, lost: Listed[Index], rooms: Array) -> AfterOutages:
        point, n = self.point, self.buses
        is_closed = self.layout.is_closed[:, None]
        in_service = np.vstack([is_closed & (np.arange(len(is_closed))[:, None] != lost)] * 2)
        x = np.tile(
            np.concatenate([np.where(self.is_reference, 0.0, point.angle), point.voltage])[:, None], len(lost)
        )
        solved, active = np.zeros(len(lost), bool), np.arange(len(lost))
        with np.errstate(all="ignore"):
            for steps_left in reversed(range(1 + _STEPS)):
                own, mutual = self._flows(x[:, active], in_service[:, active])
                mismatch = self._mismatch(x[:, active], own + mutual, rooms[..., active])
                size = np.abs(mismatch).max(axis=0)
                solved[active] = size <= tolerances.NOTHING
                going = (
                    ~solved[active] & (x[n:][self.is_energised][:, active].min(axis=0) > 0.3) & (size < 1e3)
                )
                if not (steps_left and going.any()):
                    break
                active = active[going]
                slopes = self._slopes(x[:, active], own[:, going], mutual[:, going], rooms[..., active])
                try:
                    x[:, active] -= self.jacobian.solve(slopes, self.base * mismatch[:, going])
                except RuntimeError:  # exactly singular
                    break
            excess = np.where(solved, self._excess(x, in_service), np.inf)
        return AfterOutages(x[n:], self._angles(x), self._support(x, rooms)[0], excess)

    def _angles(self, x: Array) -> Array:
        return np.where(self.is_reference[:, None], self.point.angle[:, None], x[: self.buses])

    def _flows(self, x: Array, in_service: Array) -> tuple[Array, Array]:
        """Complex, into each end: the part that its own voltage drives, and the rest."""
        ends, size = self.point.ends, x[self.buses :]
        voltage = size * np.exp(1j * self._angles(x))
        return (
            self.own * (size[ends.near] ** 2 * in_service),
            self.mutual * voltage[ends.near] * voltage.conj()[ends.far] * in_service,
        )

    def _support(self, x: Array, rooms: Array) -> tuple[Array, Array]:
        """By bus, and its fall with the bus's voltage."""
        gain = rooms.sum(axis=0) / _DROOP_PU
        wanted = gain * (self.point.aim[:, None] - x[self.buses :])
        given = np.clip(wanted, -rooms[0], rooms[1])
        return given, gain * (np.abs(given - wanted) <= tolerances.NOTHING * self.base)

    def _mismatch(self, x: Array, flows: Array, rooms: Array) -> Array:
        point = self.point
        taken = self.at_bus @ flows + point.shunt_mva[:, None] * x[self.buses :] ** 2
        given = point.sharing_mw[:, None] * x[self.layout.reference_of] + 1j * self._support(x, rooms)[0]
        missing = (taken - point.taken_mva[:, None] - given) / self.base
        return np.vstack([missing.real, missing.imag])

    def _slopes(self, x: Array, own: Array, mutual: Array, rooms: Array) -> Array:
        """Of the mismatch, in the order of the Jacobian's entries."""
        point, ends, voltage = self.point, self.point.ends, x[self.buses :]
        per_unit, tiny = 1 / np.where(voltage == 0, 1.0, voltage), _REGULARISATION * self.base
        return np.vstack(
            [
                (2 * own + mutual) * per_unit[ends.near],
                mutual * per_unit[ends.far],
                1j * mutual,
                -1j * mutual,
                2 * point.shunt_mva[:, None] * voltage + 1j * (self._support(x, rooms)[1] + tiny),
                np.broadcast_to(-point.sharing_mw[:, None], voltage.shape),
                np.full(voltage.shape, tiny),
            ]
        )

    def _excess(self, x: Array, in_service: Array) -> ByElement[PerUnit]:
        (least, most), voltage = self.topology.emergency_voltages, x[self.buses :]
        now = [self.point.period]
        at_ends = np.where(self.topology.limits_current[:, now], voltage[self.point.ends.near], 1.0)
        loading = np.abs(np.add(*self._flows(x, in_service))) / at_ends
        overload = loading - np.tile(self.topology.emergency_limit_mva[:, now], (2, 1))
        beyond = np.maximum(least - voltage, voltage - most)[self.is_energised]
        return np.vstack([beyond, overload / self.base]).max(axis=0)


class _Jacobians:
    """Those of all outages have one pattern, so it is ordered only once.

    A complex entry belongs to the real and the reactive balance of the bus in `rows`.
    """

    def __init__(self, rows: Listed[Index], columns: Listed[Index], used: Listed[Flag], buses: int) -> None:
        size, entries = 2 * buses, np.flatnonzero(used)
        rows, columns = np.concatenate([rows[used], buses + rows[used]]), np.tile(columns[used], 2)
        pattern = sparse.csc_matrix((np.ones(len(rows)), (rows, columns)), (size, size))
        dominant = pattern + len(rows) * sparse.identity(size, format="csc")
        self._place = place = splu(dominant, permc_spec="MMD_AT_PLUS_A").perm_c.astype(np.int64)
        cells, cell = np.unique(place[columns] * size + place[rows], return_inverse=True)
        self._real, self._reactive = (
            sparse.csr_array((np.ones(len(entries)), (each, entries)), (len(cells), len(used)))
            for each in np.split(cell, 2)
        )
        self._rows, self._starts = cells % size, np.searchsorted(cells // size, np.arange(size))

    def solve(self, entries: Array, wanted: Array) -> Array:
        """Both have a column for each outage."""
        (size, count), cells = wanted.shape, len(self._rows)
        values, outage = self._real @ entries.real + self._reactive @ entries.imag, np.arange(count)[:, None]
        starts = np.append(self._starts + cells * outage, cells * count)
        blocks = sparse.csc_matrix((values.T.ravel(), (self._rows + size * outage).ravel(), starts))
        # The factors are so sparse that the search for dense parts would take most of the time.
        factors = splu(blocks, permc_spec="NATURAL", diag_pivot_thresh=0.01, relax=1, panel_size=1)
        ordered = np.empty((count, size))
        ordered[:, self._place] = wanted.T
        return factors.solve(ordered.ravel()).reshape(count, size).T[self._place]
