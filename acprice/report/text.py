"""Terminal text in which names from a case are shown, never obeyed."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console, Group, RenderableType
from rich.table import Table
from rich.text import Text

WIDTH_WHEN_PIPED = 110


def console(*, stderr: bool = False) -> Console:
    screen = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not screen.is_terminal:
        screen.width = WIDTH_WHEN_PIPED
    return screen


def literal(text: str, style: str = "") -> Text:
    """Control characters, which a terminal would act on, are spelled out."""
    return Text("".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text), style=style)


def number(value: float, decimals: int = 2) -> str:
    return f"{value:z,.{decimals}f}"


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def table(headers: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> Table:
    """The first columns hold text and the rest numbers. Cells wrap; none is ever cut short."""
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for place, header in enumerate(headers):
        grid.add_column(literal(header), justify="left" if place < text_columns else "right", overflow="fold")
    for row in rows:
        grid.add_row(*map(literal, row))
    return grid


def section(title: str, *parts: RenderableType) -> Group:
    """A heading and its content, followed by a blank line."""
    body = (literal(part) if isinstance(part, str) else part for part in parts)
    return Group(literal(title, "bold"), *body, Text())
