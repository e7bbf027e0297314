"""The command line. Each command imports what it needs, so that `--help` is instant."""

import atexit
import gc
import os
import signal
import sys
from typing import Annotated

import typer
from typer import Option

import bayes_ichthyo as bi
from bayes_ichthyo.cli import many_fits, one_fit, planning, start
from bayes_ichthyo.errors import InputError

app = typer.Typer(
    help="Egg production and spawning biomass from ichthyoplankton surveys, with honest intervals.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for _command in (
    start.init,
    one_fit.fit,
    start.check,
    start.classical,
    many_fits.sensitivity,
    one_fit.report,
    one_fit.export,
    many_fits.retrospective,
    planning.plan,
    many_fits.compare,
    many_fits.batch,
    many_fits.simulate,
    start.examples,
):
    app.command()(_command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(bi.__version__)
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    # Idle BLAS threads spin on cores that chains and figures need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Else Python sweeps up every imported object as it exits, for a tenth of a small fit's time.
    atexit.register(gc.freeze)
    # A scheduler's SIGTERM then keeps finished draws, as Ctrl-C does.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # A console that cannot show Δ or ² should not cost the user a result.
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        app(prog_name="bayes-ichthyo")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        print(f"Error: {error.filename or 'a file'}: {error.strerror or error}", file=sys.stderr)
        sys.exit(2)
