"""The `invsim` command: its subcommands, and how errors and warnings reach the user."""

import typer

from invsim.errors import InvsimError

app = typer.Typer(add_completion=False, no_args_is_help=True)


def main() -> None:
    try:
        app()
    except InvsimError as error:
        typer.echo(f"Error: {error}", err=True)
        raise SystemExit(2) from None
