"""A RAW file's network and loads, as the matrices of a MATPOWER case. It has no costs."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from acprice.case import Case
from acprice.errors import InputError
from acprice.formats.building import Record
from acprice.formats.matpower.matlab import Workspace
from acprice.formats.matpower.reader import MatpowerFile
from acprice.formats.psse import devices, transformers
from acprice.formats.psse.records import Line, Lines
from acprice.formats.psse.shunts import switched_fields
from acprice.formats.psse.substations import Equipment, equipment, pass_substations

_VERSIONS = (32, 33, 34, 35)
_ISOLATED = 4
_ROUNDING = 1e-12  # of a transformer's largest impedance
_THRSHZ = 1e-4  # PSS/E's default for the reactance up to which a line without resistance has none
_PD, _QD, _GS, _BS, _BASE_KV = 2, 3, 4, 5, 9
_STAR_VOLTAGES = (1.5, 0.5)  # a star point is no real bus, so these should never bind
_WINDING_OUT = {2: 1, 3: 2, 4: 0}  # by status
_CHOSEN = (
    "Taps, phase shifts and shunts under control are chosen at least cost; their set-points are not read."
)
_SCHEDULED = "DC lines are held at their schedules. Their converters draw no reactive power."
_NO_COSTS = "a RAW file has no costs; put it in a folder with a table named units, or name it in a case file"


def is_raw(text: str, path: Path) -> bool:
    return bool(re.match(r"(@!.*\n)*[ \t]*[01][ \t,]+\d[\d.]*[ \t]*(,[ \t]*\d\d\b|/)", text)) or (
        path.suffix.lower() == ".raw" and bool(re.match(r"\s*[01]\b", text))
    )


class RawFile(MatpowerFile):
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
                f"RAW versions 32 to 35 are read, and this is {f'{version:g}' if version else 'unmarked'}"
            )
        if head.value(0, 0):
            raise head.error("this file holds changes to a case (IC is not 0), and not a case")
        self.lines, self.base_mva, self._thrshz = lines, head.value(1, 100), _THRSHZ
        self.version = max(int(version), 33)  # which only adds fields to the ends of version 32's records
        self._rates_currents = head.value(3, 0) > 0 or head.value(4, 0) > 0
        self.buses: dict[float, tuple[int, list[float]]] = {}
        self.branches: list[tuple[int, list[float]]] = []
        self.links: list[tuple[int, list[float]]] = []
        self._correction_tables: dict[float, Line] = {}
        self._switched_off: set[Equipment] = set()
        self.more_keys: dict[str, Record] = defaultdict(dict)
        self.notes: list[str] = []

    def read(self) -> None:
        lines, is_new = self.lines, self.version > 33
        if is_new and not re.fullmatch(r"[1-9]\d*", "".join(lines.upcoming.fields[:1])):
            for line in lines.section():  # solver settings
                if found := re.search(r"THRSHZ[ =]+(\d*\.?\d+(E[-+]?\d+)?)", " ".join(line.fields).upper()):
                    self._thrshz = float(found[1])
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
            if self._is_on(line.value(2, 1), "F", line.text(1), line.value(0)):
                self._shunt(line, line.value(0), complex(line.value(3, 0), line.value(4, 0)))
        for line in lines.section():  # generators, which are not read
            self._is_on(line.text(15 if self.version == 35 else 14) != "0", "M", line.text(1), line.value(0))
        for line in lines.section():
            self._line(line)
        # Some programs leave this section out, as their comment shows.
        if is_new and "BEGIN TRANSFORMER" not in lines.last_comment:
            for line in lines.section():
                ratings = (line.value(4, 0), line.value(5, 0), line.value(6, 0))
                self._plain_branch(line, 1j * line.value(3, _THRSHZ), ratings, line.value(16, 1))
        for line in lines.section():
            self._transformer(line)
        self._later_sections()
        if self._rates_currents and any(any(row[5:8]) for _, row in self.branches):
            self.notes.append("Ratings bind in MVA, though the file's first line marks some as currents.")

    def _later_sections(self) -> None:
        lines = self.lines
        list(lines.section(optional=True))  # areas
        for line in lines.section(optional=True):
            self._dc_line(line, lines.take(), lines.take())
        devices.pass_converters(lines)
        devices.pass_correction_tables(lines, self.version, self._correction_tables)
        devices.pass_multi_terminal_lines(lines)
        for _ in range(4):  # groups of lines, zones, transfers between areas, and owners
            list(lines.section(optional=True))
        devices.pass_facts(lines, self._is_live)
        status, held = (4, 11) if self.version == 35 else (3, 9)
        for line in lines.section(optional=True):
            self._bus(line, line.value(0))
            if self._is_on(line.value(status, 1), "S", line.text(1) * (self.version == 35), line.value(0)):
                self._switched_shunt(line, line.value(held, 0))
        devices.pass_gne_devices(lines)
        if "BEGIN SUBSTATION" not in lines.last_comment:
            devices.pass_induction_machines(lines, self._is_live)
        if self.version > 33:
            pass_substations(lines, self._switched_off, self._is_live)
        lines.require_end()

    def _is_live(self, bus: float) -> bool:
        return abs(bus) not in self.buses or self.buses[abs(bus)][1][1] != _ISOLATED

    def _is_on(self, status: float, kind: str, identifier: str, *buses: float) -> bool:
        """What is not is remembered, as a substation may leave it behind an open breaker."""
        if not (is_on := bool(status) and all(map(self._is_live, buses))):
            self._switched_off.add(equipment(kind, identifier, *buses))
        return is_on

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
        if not self._is_on(line.value(2, 1), "L", line.text(1), line.value(0)):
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

    def _plain_branch(
        self, line: Line, z: complex, ratings: tuple[float, ...], status: float, charging: float = 0.0
    ) -> bool:
        """A line or a switching device. True if it is in service."""
        ends, is_jumper = (line.value(0), line.value(1)), not z.real and abs(z) <= self._thrshz
        is_on = self._is_on(status, "B", line.text(2), *ends)
        self._branch(line, *ends, 0j if is_jumper else z, ratings, is_on, charging)
        if is_on and is_jumper and z:
            self.notes.append(
                f"As in PSS/E, a line with R = 0 and X up to {self._thrshz:g} has no impedance."
            )
        return is_on

    def _line(self, line: Line) -> None:
        first_rating, first_shunt = (6, 9) if self.version == 33 else (7, 19)
        ratings = tuple(line.value(first_rating + at, 0) for at in range(3))
        z, status = complex(line.value(3, 0), line.value(4)), line.value(first_shunt + 4, 1)
        for end in range(2 * self._plain_branch(line, z, ratings, status, line.value(5, 0))):
            shunt = complex(line.value(first_shunt + 2 * end, 0), line.value(first_shunt + 2 * end + 1, 0))
            self._shunt(line, line.value(end), shunt * self.base_mva)

    def _transformer(self, head: Line) -> None:
        buses = [self._bus(head, head.value(at)) for at in range(3 if head.value(2, 0) else 2)]
        impedances, *lines = (self.lines.take() for _ in range(1 + len(buses)))
        status, numbers = head.value(11, 1), [bus[0] for bus in buses]
        serves = [_WINDING_OUT.get(int(status)) != at for at in range(len(buses))]
        if not all(serves):  # that winding may be behind an open breaker
            self._switched_off.add(equipment("3", head.text(3), *numbers))
        if not (status and sum(map(self._is_live, numbers)) > 1):
            self._switched_off.add(equipment(str(len(buses)), head.text(3), *numbers))
            far = self._star(head, _ISOLATED) if len(buses) == 3 else numbers.pop()
            for number in numbers:  # they keep their rows, which name the later branches
                self._branch(head, number, far, 0j, (0, 0, 0), 0)
            return
        windings = [
            transformers.winding(head, line, bus[0], bus[_BASE_KV], self.version, is_in=is_in)
            for line, bus, is_in in zip(lines, buses, serves, strict=True)
        ]
        first, second = windings[:2]
        self._correction_tables |= {
            each.correction_table: line for each, line in zip(windings, lines, strict=True)
        }
        if serves[0]:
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
        star = self._star(head, 1)
        for at, each in enumerate(windings):
            own = (z[at] + z[at - 1] - z[at - 2]) / 2
            own *= abs(own) > _ROUNDING * max(map(abs, z))
            self._branch(
                head, each.bus, star, own, each.ratings, serves[at], tap=each.ratio, shift_deg=each.shift_deg
            )
            self._control(each.control_fields())

    def _star(self, head: Line, kind: int) -> float:
        self._add_bus(head, star := max(self.buses) + 1, kind, 0, *_STAR_VOLTAGES)
        self.notes.append(
            "Each three-winding transformer has a bus for its star point, numbered after the last bus."
        )
        return star

    def _dc_line(self, head: Line, rectifier: Line, inverter: Line) -> None:
        mode, ohms, setting, kv = (head.value(at) for at in range(1, 5))
        if mode not in (0, 1, 2) or (mode and kv <= 0):
            raise head.error("a DC line needs MDC of 0, 1 or 2, and a scheduled voltage above 0")
        kiloamperes = abs(setting) / (kv if mode == 1 else 1000) if mode else 0.0
        loss = ohms * kiloamperes**2
        taken = setting if mode == 1 and setting > 0 else kiloamperes * kv + loss
        ends = [self._bus(line, line.value(0))[0] for line in (rectifier, inverter)]
        for end in ends:
            self._is_on(mode, "D", head.text(0), end)
        self.links.append((head.number, [*ends, mode, *[0] * 6, taken, taken, *[0] * 4, loss, 0]))
        self.notes += [_SCHEDULED] * bool(mode)
