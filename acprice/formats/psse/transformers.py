"""A transformer's record, brought to per unit of the system's power and its buses' voltages."""

import math
from dataclasses import dataclass

from acprice.formats.building import Record
from acprice.formats.psse.records import Line

_WATTS_PER_MW = 1e6
_TAP_CONTROLS, _SHIFT_CONTROLS = (1, 2), (3, 5)  # of COD; a negative one is switched off
_ASYMMETRIC = 5
_CORRECTION_TABLE = {33: 13, 34: 22, 35: 23}  # by version: its field in a winding's line


@dataclass(frozen=True)
class Winding:
    bus: float
    ratio: float
    shift_deg: float
    ratings: tuple[float, float, float]
    nominal_ratio: float
    correction_table: float
    ratio_range: tuple[float, float] | None  # where it is under control
    positions: int
    shift_range_deg: tuple[float, float] | None

    def control_fields(self, other: "Winding | None" = None) -> Record:
        """The keys of a branch that has this winding at its from end. Only that end can be adjusted."""
        fields: Record = {}
        if self.ratio_range:
            low, high = (ratio / (other.ratio if other else 1.0) for ratio in self.ratio_range)
            fields |= {"tap_min": low, "tap_max": high, "tap_positions": self.positions}
        if self.shift_range_deg:
            fields["shift_min_deg"], fields["shift_max_deg"] = self.shift_range_deg
        return fields


def winding(head: Line, line: Line, bus: float, base_kv: float, version: int, *, is_in: bool) -> Winding:
    code, nominal_kv = head.value(4, 1), line.value(1, 0)
    if code not in (1, 2, 3):
        raise head.error(f"CW should be 1, 2 or 3, not {code:g}")
    if base_kv <= 0 and (code == 2 or (nominal_kv and (code == 3 or head.value(6, 1) == 2))):
        raise head.error(f"bus {bus:g} has no base voltage, which this transformer's data need")
    nominal = nominal_kv / base_kv if nominal_kv and base_kv > 0 else 1.0
    per_unit = 1 / base_kv if code == 2 else nominal if code == 3 else 1.0
    written = line.value(0, 0)  # MATPOWER writes 0 for no ratio of its own
    ratio = (written or base_kv) / base_kv if code == 2 else (written or 1) * per_unit
    if ratio < 0:
        raise line.error("the winding's ratio should be above 0")
    ratings = (line.value(3, 0), line.value(4, 0), line.value(5, 0))
    table, control = _CORRECTION_TABLE[version], line.value(6 if version == 33 else 15, 0) * is_in
    if control not in range(-5, 6):
        raise line.error(f"COD should be from -5 to 5, not {control:g}")
    if control == _ASYMMETRIC and line.value(table + 3, 0):
        raise line.error(
            "an asymmetric phase shifter with a winding angle (CNXA) is not supported; set COD to 3"
        )
    taps, shifts, positions = None, None, line.value(table - 1, 33)
    if control in _TAP_CONTROLS and positions != 1:  # with one position it stays where it is
        default = 1 / per_unit if code == 2 else 1.0
        taps = (
            line.value(table - 4, 0.9 * default) * per_unit,
            line.value(table - 5, 1.1 * default) * per_unit,
        )
        if positions < 2 or positions % 1:
            raise line.error(f"NTP should be a whole number from 1, not {positions:g}")
    elif control in _SHIFT_CONTROLS:
        shifts = (line.value(table - 4), line.value(table - 5))
    return Winding(
        bus,
        ratio,
        line.value(2, 0),
        ratings,
        nominal,
        line.value(table, 0) * is_in,
        taps,
        int(positions),
        shifts,
    )


def impedance(head: Line, line: Line, pair: int, base_mva: float) -> complex:
    """Between windings 1 and 2, 2 and 3, or 3 and 1, for `pair` 0, 1 or 2."""
    code, r, x = head.value(5, 1), line.value(3 * pair, 0), line.value(3 * pair + 1)
    if code == 1:
        return complex(r, x)
    if code not in (2, 3) or (own_mva := line.value(3 * pair + 2, base_mva)) <= 0:
        raise head.error("CZ should be 1, or else 2 or 3 with a winding base above 0")
    if code == 3:  # the load loss, and the impedance's magnitude
        r /= _WATTS_PER_MW * own_mva
        x = _other_side(line, x, r)
    return complex(r, x) * base_mva / own_mva


def magnetising_mva(head: Line, line: Line, first: Winding, base_mva: float) -> complex:
    """The shunt at the first winding's bus, as MW consumed and Mvar injected."""
    code, g, b = head.value(6, 1), head.value(7, 0), head.value(8, 0)
    if code == 1:
        return complex(g, b) * base_mva
    if code != 2:
        raise head.error(f"CM should be 1 or 2, not {code:g}")
    mw, mva = g / _WATTS_PER_MW, b * line.value(2, base_mva)  # the no-load loss and the exciting current
    return complex(mw, -_other_side(head, mva, mw)) / first.nominal_ratio**2


def _other_side(line: Line, magnitude: float, real: float) -> float:
    if magnitude < abs(real):
        raise line.error("the loss is more than the impedance or the exciting current allows")
    return math.sqrt((magnitude - real) * (magnitude + real))
