"""The command line. Its modules import the rest of acprice only once a command runs, so help is quick."""

import os
import sys
from typing import Annotated

import typer

from acprice.cli import batch, cases, explain, export, files, price, reproduce, solve, studies
from acprice.cli.running import exit_status_of

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)
app.command()(solve.solve)
app.command()(price.price)
app.command()(explain.explain)
app.command()(explain.ranges)
app.command()(explain.sweep)
app.command()(studies.compare)
app.command()(studies.pool)
app.command()(studies.self_commitment)
app.command()(studies.monte_carlo)
app.command()(studies.rolling)
app.command()(batch.batch)
app.command()(cases.cases)
app.command()(files.check)
app.command()(files.convert)
app.command()(files.synthesise)
app.command()(export.export)
app.command()(reproduce.reproduce)


def _show_version(wanted: bool) -> None:
    if wanted:
        import acprice

        print(f"acprice {acprice.__version__}")
        raise typer.Exit


@app.callback()
def _acprice(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit."),
    ] = False,
) -> None:
    """Commit units on an AC network, and price real and reactive power."""


def main(arguments: list[str] | None = None) -> None:
    """Run a command and exit. Every failure ends as a message and an exit status."""
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name that the terminal cannot encode
    try:
        app(arguments, prog_name="acprice")
    except Exception as error:
        if os.environ.get("ACPRICE_TRACEBACK"):
            raise
        sys.exit(exit_status_of(error))
