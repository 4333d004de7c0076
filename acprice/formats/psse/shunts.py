"""A switched shunt's record, as the settings that it can take."""

from itertools import accumulate

from acprice.case.limits import MAX_POSITIONS
from acprice.formats.building import Record
from acprice.formats.psse.records import Line

_CONTINUOUS, _BLOCKS = 2, 8


def switched_fields(line: Line, version: int, earlier: Record) -> Record | None:
    """The keys of its bus, which has the `earlier` ones from other shunts. None if it is locked."""
    is_new = version == 35
    mode, in_any_order = line.value(1 + is_new, 1), line.value(2 + is_new, 0)
    if mode not in range(7):
        raise line.error(f"MODSW should be 0 to 6, not {mode:g}")
    if not mode or not (blocks := _blocks(line, is_new)):
        return None
    reactors, capacitors = ([mvar for mvar in blocks if sign * mvar > 0] for sign in (-1, 1))
    if earlier and (mode == _CONTINUOUS) == ("switched_steps_mvar" in earlier):
        raise line.error(
            "a bus cannot have both a continuous and a stepped switched shunt; lock one (MODSW 0)"
        )
    if mode == _CONTINUOUS:
        ends = {"switched_min_mvar": sum(reactors), "switched_max_mvar": sum(capacitors)}
        return {key: mvar + earlier.get(key, 0.0) for key, mvar in ends.items()}
    choices = (
        [[0.0, mvar] for mvar in blocks]
        if in_any_order
        else [[0.0, *accumulate(reactors), *accumulate(capacitors)]]
    )
    settings = set(earlier.get("switched_steps_mvar", [0.0]))
    for choice in choices:
        settings = {round(before + mvar, 9) for before in settings for mvar in choice}
        if len(settings) > MAX_POSITIONS:
            raise line.error(f"the shunt has over {MAX_POSITIONS:,} settings; make it continuous (MODSW 2)")
    return {"switched_steps_mvar": sorted(settings)}


def _blocks(line: Line, is_new: bool) -> list[float]:
    """The Mvar of each step, in the file's order. The first empty block ends the list."""
    steps: list[float] = []
    for block in range(_BLOCKS):
        at = 13 + 3 * block if is_new else 10 + 2 * block
        count, mvar = line.value(at, 0), line.value(at + 1, 0)
        if not (count and mvar):
            break
        if count not in range(1, 1000):
            raise line.error(f"a block of a switched shunt cannot have {count:g} steps")
        steps += [mvar] * int(count) * bool(not is_new or line.value(at - 1, 1))
    return steps
