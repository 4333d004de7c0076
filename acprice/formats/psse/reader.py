"""A RAW file's network and loads, as the matrices of a MATPOWER case. It has no costs."""

import re
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from acprice.case import Case
from acprice.errors import InputError
from acprice.formats.building import Record
from acprice.formats.matpower.matlab import Workspace
from acprice.formats.matpower.reader import MatpowerFile
from acprice.formats.psse import transformers
from acprice.formats.psse.records import Line, Lines
from acprice.formats.psse.shunts import switched_fields

_VERSIONS = (33, 34, 35)
_PD, _QD, _GS, _BS, _BASE_KV = 2, 3, 4, 5, 9
_STAR_VOLTAGES = (1.5, 0.5)  # a star point is no real bus, so these should never bind
_WINDING_OUT = {2: 1, 3: 2, 4: 0}  # by status
_CHOSEN = (
    "Taps, phase shifts and shunts under control are chosen at least cost; their set-points are not read."
)
_NO_COSTS = "a RAW file has no costs; put it in a folder with a table named units, or name it in a case file"


def is_raw(text: str, path: Path) -> bool:
    return bool(re.match(r"(@!.*\n)*[ \t]*[01][ \t,]+\d[\d.]*[ \t]*(,[ \t]*\d\d\b|/)", text)) or (
        path.suffix.lower() == ".raw" and bool(re.match(r"\s*[01]\b", text))
    )


class RawFile(MatpowerFile):
    """`more_keys` holds what MATPOWER's matrices cannot, by the name of a bus or a branch."""

    def __init__(
        self, space: Workspace, path: Path, notes: Iterable[str], more_keys: dict[str, Record]
    ) -> None:
        super().__init__(space, path, notes)
        self._more_keys = more_keys

    def network(self) -> Record:
        network = super().network()
        for record in (*network["buses"], *network["branches"]):
            record |= self._more_keys.get(record["name"], {})
        return network

    def case(self, decommit: bool) -> Case:
        raise InputError(f"{self.path}: {_NO_COSTS}")

    def fill_in(self, document: Record) -> None:
        if "units" not in document:
            raise InputError(f"{self.path}: {_NO_COSTS}")
        super().fill_in(document)


def read_raw(text: str, path: Path) -> RawFile:
    reader = _Reader(Lines(text, path))
    reader.read()
    space = Workspace(numbers={"mpc.baseMVA": np.full((1, 1), reader.base_mva)})
    for name, rows in (
        ("bus", list(reader.buses.values())),
        ("branch", reader.branches),
        ("dcline", reader.links),
    ):
        space.numbers[f"mpc.{name}"] = (
            np.array([row for _, row in rows], ndmin=2) if rows else np.empty((0, 0))
        )
        space.row_lines[f"mpc.{name}"] = [number for number, _ in rows]
    return RawFile(space, path, dict.fromkeys(reader.notes), reader.more_keys)


class _Reader:
    """Each row is kept with its line in the file."""

    def __init__(self, lines: Lines) -> None:
        head = lines.take()
        if (version := head.value(2, 0)) not in _VERSIONS:
            raise head.error(
                f"RAW versions 33 to 35 are read, and this is {f'{version:g}' if version else 'unmarked'}"
            )
        if head.value(0, 0):
            raise head.error("this file holds changes to a case (IC is not 0), and not a case")
        self.lines, self.version, self.base_mva = lines, int(version), head.value(1, 100)
        self.buses: dict[float, tuple[int, list[float]]] = {}
        self.branches: list[tuple[int, list[float]]] = []
        self.links: list[tuple[int, list[float]]] = []
        self._correction_tables: set[float] = set()  # those that windings name
        self.more_keys: dict[str, Record] = defaultdict(dict)
        self.notes: list[str] = []

    def read(self) -> None:
        lines, is_new = self.lines, self.version > 33
        if is_new and not re.fullmatch(r"[1-9]\d*", "".join(lines.upcoming.fields[:1])):
            list(lines.section())  # solver settings
        for line in lines.section():
            self._add_bus(
                line,
                line.value(0),
                line.value(3, 1),
                line.value(2, 0),
                line.value(9, 1.1),
                line.value(10, 0.9),
            )
            self._emergency_voltages(line)
        for line in lines.section():
            self._load(line)
        for line in lines.section():
            self._shunt(
                line, line.value(0), complex(line.value(3, 0), line.value(4, 0)) * bool(line.value(2, 1))
            )
        list(lines.section())  # generators
        for line in lines.section():
            self._line(line)
        # Some programs leave this section out, as their comment shows.
        if is_new and "BEGIN TRANSFORMER" not in lines.last_comment:
            for line in lines.section():
                ratings = (line.value(4, 0), line.value(5, 0), line.value(6, 0))
                self._branch(
                    line, line.value(0), line.value(1), 1j * line.value(3, 1e-4), ratings, line.value(16, 1)
                )
        for line in lines.section():
            self._transformer(line)
        self._later_sections()

    def _later_sections(self) -> None:
        def refuse(what: str) -> None:
            for line in self.lines.section(optional=True):
                raise line.error(f"{what} are not supported")

        def pass_over(sections: int) -> None:
            for _ in range(sections):
                list(self.lines.section(optional=True))

        pass_over(1)  # areas
        for line in self.lines.section(optional=True):
            self._dc_line(line, self.lines.take(), self.lines.take())
        refuse("voltage source converters")
        for line in self.lines.section(optional=True):
            if self._correction_tables - {0}:
                raise line.error("impedance correction tables are not supported")
        refuse("multi-terminal DC lines")
        pass_over(4)  # groups of lines, zones, transfers between areas, and owners
        refuse("FACTS devices")
        status, held = (4, 11) if self.version == 35 else (3, 9)
        for line in self.lines.section(optional=True):
            self._bus(line, line.value(0))
            if line.value(status, 1):
                self._switched_shunt(line, line.value(held, 0))
        refuse("GNE devices")
        refuse("induction machines")

    def _add_bus(self, line: Line, number: float, kind: float, base_kv: float, *v_max_and_min: float) -> None:
        if number in self.buses:
            raise line.error(f"bus {number:g} is listed twice")
        self.buses[number] = line.number, [number, kind, 0, 0, 0, 0, 1, 1, 0, base_kv, 1, *v_max_and_min]

    def _bus(self, line: Line, number: float) -> list[float]:
        if abs(number) not in self.buses:  # a minus marks the metered end
            raise line.error(f"bus {number:g} does not exist")
        return self.buses[abs(number)][1]

    def _shunt(self, line: Line, number: float, mva: complex) -> None:
        bus = self._bus(line, number)
        bus[_GS] += mva.real
        bus[_BS] += mva.imag

    def _emergency_voltages(self, line: Line) -> None:
        """A file with none of its own has defaults there, which may be narrower than its normal limits."""
        most, least = line.value(9, 1.1), line.value(10, 0.9)
        high, low = line.value(11, most), line.value(12, least)
        wider = {
            "emergency_v_max_pu": high if high > most else None,
            "emergency_v_min_pu": low if low < least else None,
        }
        self.more_keys[f"{line.value(0):.0f}"] |= {
            key: limit for key, limit in wider.items() if limit is not None
        }

    def _switched_shunt(self, line: Line, initial_mvar: float) -> None:
        keys = self.more_keys[f"{abs(line.value(0)):.0f}"]
        earlier = {key: value for key, value in keys.items() if key.startswith("switched")}
        if fields := switched_fields(line, self.version, earlier):
            keys |= fields
            self.notes.append(_CHOSEN)
        else:
            self._shunt(line, line.value(0), 1j * initial_mvar)

    def _control(self, fields: Record) -> None:
        """Of the last branch."""
        self.more_keys[f"br{len(self.branches)}"] = fields
        self.notes += [_CHOSEN] * bool(fields)

    def _load(self, line: Line) -> None:
        if not line.value(2, 1):
            return
        bus = self._bus(line, line.value(0))
        generates = self.version > 33 and bool(line.value(16, 0))
        for column, at in ((_PD, 5), (_QD, 6)):
            bus[column] += (
                line.value(at, 0) + line.value(at + 2, 0) - (line.value(at + 9, 0) if generates else 0)
            )
        if line.value(7, 0) or line.value(8, 0):
            self.notes.append("Loads of constant current are taken at a voltage of 1 per unit.")
        if admittance := complex(line.value(9, 0), line.value(10, 0)):
            self._shunt(line, line.value(0), admittance)
            self.notes.append("Loads of constant admittance are shunts.")

    def _branch(
        self, line: Line, start: float, end: float, z: complex, ratings: tuple[float, ...], status: float,
        charging: float = 0.0, tap: float = 0.0, shift_deg: float = 0.0,
    ) -> None:  # fmt: skip
        ends = [self._bus(line, number)[0] for number in (start, end)]
        self.branches.append(
            (line.number, [*ends, z.real, z.imag, charging, *ratings, tap, shift_deg, status])
        )

    def _line(self, line: Line) -> None:
        first_rating, first_shunt = (6, 9) if self.version == 33 else (7, 19)
        ratings = tuple(line.value(first_rating + at, 0) for at in range(3))
        z, status = complex(line.value(3, 0), line.value(4)), line.value(first_shunt + 4, 1)
        self._branch(line, line.value(0), line.value(1), z, ratings, status, line.value(5, 0))
        for end in range(2 * bool(status)):
            shunt = complex(line.value(first_shunt + 2 * end, 0), line.value(first_shunt + 2 * end + 1, 0))
            self._shunt(line, line.value(end), shunt * self.base_mva)

    def _transformer(self, head: Line) -> None:
        impedances, status, windings = self.lines.take(), head.value(11, 1), []
        for at in range(3 if head.value(2, 0) else 2):
            bus = self._bus(head, head.value(at))
            windings.append(
                transformers.winding(head, self.lines.take(), bus[0], bus[_BASE_KV], self.version)
            )
        first, second = windings[:2]
        self._correction_tables |= {each.correction_table for each in windings}
        if status not in (0, 4):
            self._shunt(head, first.bus, transformers.magnetising_mva(head, impedances, first, self.base_mva))
        z = [
            transformers.impedance(head, impedances, pair, self.base_mva)
            for pair in range(2 * len(windings) - 3)
        ]
        if len(windings) == 2:  # the second ideal transformer is moved to the first's side
            tap, moved = first.ratio / second.ratio, z[0] * second.ratio**2
            self._branch(
                head, first.bus, second.bus, moved, first.ratings, status, tap=tap, shift_deg=first.shift_deg
            )
            self._control(first.control_fields(second))
            return
        star = max(self.buses) + 1
        self._add_bus(head, star, 1 if status else 4, 0, *_STAR_VOLTAGES)
        self.notes.append(
            "Each three-winding transformer has a bus for its star point, numbered after the last bus."
        )
        for at, each in enumerate(windings):
            own = (z[at] + z[at - 1] - z[at - 2]) / 2
            is_in = bool(status) and _WINDING_OUT.get(int(status)) != at
            self._branch(
                head, each.bus, star, own, each.ratings, is_in, tap=each.ratio, shift_deg=each.shift_deg
            )
            self._control(each.control_fields())

    def _dc_line(self, head: Line, rectifier: Line, inverter: Line) -> None:
        mode, ohms, setting, kv = (head.value(at) for at in range(1, 5))
        if mode not in (0, 1, 2) or (mode and kv <= 0):
            raise head.error("a DC line needs MDC of 0, 1 or 2, and a scheduled voltage above 0")
        kiloamperes = abs(setting) / (kv if mode == 1 else 1000) if mode else 0.0
        loss = ohms * kiloamperes**2
        taken = setting if mode == 1 and setting > 0 else kiloamperes * kv + loss
        ends = [self._bus(line, line.value(0))[0] for line in (rectifier, inverter)]
        self.links.append((head.number, [*ends, mode, *[0] * 6, taken, taken, *[0] * 4, loss, 0]))
        self.notes.append("DC lines are held at their schedules. Their converters draw no reactive power.")
