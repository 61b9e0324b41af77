"""The `invsim` command: its subcommands, and how errors and warnings reach the user."""

import functools
import gc
import warnings
from typing import Annotated

import typer

from invsim import __version__
from invsim.cli.commands.analyze import analyze
from invsim.cli.commands.backtest import backtest
from invsim.cli.commands.compare import compare
from invsim.cli.commands.design import design
from invsim.cli.commands.evaluate import evaluate
from invsim.cli.commands.inspect import inspect
from invsim.cli.commands.league import league
from invsim.cli.commands.order import order
from invsim.cli.commands.policies import policies
from invsim.cli.commands.simulate import scenarios, simulate
from invsim.cli.commands.study import study
from invsim.cli.groups import with_groups
from invsim.cli.guard import guarding
from invsim.cli.output import note
from invsim.cli.process import safe_stderr, safe_stdout, stopping_cleanly
from invsim.errors import InvsimError, InvsimWarning
from invsim.progress import working

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)

for command in (
    design,
    order,
    evaluate,
    backtest,
    inspect,
    simulate,
    scenarios,
    analyze,
    study,
    compare,
    league,
    policies,
):
    app.command()(with_groups(command))


def _print_version(asked: bool) -> None:
    if asked:
        print(f"invsim {__version__}")
        raise typer.Exit


@app.callback()
def _invsim(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """Simulate inventory policies and set their parameters.

    Exit status: 0 done, 1 an expectation failed, 2 bad input.
    """


def main(arguments: list[str] | None = None) -> None:
    # A large catalogue's results all stay alive, so frequent searches for garbage only cost time.
    gc.set_threshold(100_000)
    # Once each, though a plan and its schedule check the same settings.
    show_warning = functools.cache(lambda message: note(f"Warning: {message}"))
    with stopping_cleanly(), safe_stderr():
        try:
            with safe_stdout(), guarding(), working("Working"), warnings.catch_warnings():
                warnings.simplefilter("default", InvsimWarning)
                warnings.showwarning = lambda message, *_: show_warning(str(message))
                app(arguments, prog_name="invsim")
        except InvsimError as error:
            note(f"Error: {error}")
        except MemoryError:
            note("Error: there is not enough memory. Split the input, or shorten the run.")
        raise SystemExit(2)
