"""The command line. Commands import what they need when they run, so that --help is instant."""

import sys

import typer

from riskdesk.errors import RiskdeskError


def main() -> None:
    from importlib import import_module
    from importlib.util import find_spec

    app = typer.Typer(
        help="Daily value at risk: prices in, backtested reports out.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    for name in ("demo", "setup", "prices", "runs", "risk", "analysis", "operations", "users"):
        if find_spec(f"riskdesk.cli.{name}"):
            app.add_typer(import_module(f"riskdesk.cli.{name}").commands)
    try:
        app(prog_name="riskdesk")
    except RiskdeskError as error:
        print(f"riskdesk: {error}", file=sys.stderr)
        sys.exit(error.exit_status)
