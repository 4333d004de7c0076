"""Start costs by time off, as several formats list them."""

from acprice.formats.building import Record


def start_fields(categories: list[tuple[float, float]], soonest_h: float) -> Record:
    """From (hours off, cost), hottest first. Those that end before a restart is allowed are dropped."""
    while len(categories) > 1 and categories[0][0] <= categories[1][0] <= soonest_h:
        categories = categories[1:]
    colder = [{"after_h": after_h, "cost": cost} for after_h, cost in categories[1:]]
    return {"start_cost": categories[0][1], "cold_starts": colder} if categories else {}
