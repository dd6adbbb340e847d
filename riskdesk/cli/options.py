"""Options that several commands share."""

import datetime as dt
from pathlib import Path
from typing import Annotated, Any

import typer


def _iso_date(text: str) -> dt.date:
    try:
        return dt.date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"'{text}' is not a date. Write it as 2008-10-14.") from None


def date_option(*names: str, help: str) -> Any:
    return typer.Option(*names, parser=_iso_date, metavar="DATE", help=help)


def date_argument(help: str) -> Any:
    return typer.Argument(parser=_iso_date, metavar="DATE", help=help)


DEFAULT_CONFIG = Path("riskdesk.toml")
Config = Annotated[
    Path, typer.Option("--config", envvar="RISKDESK_CONFIG", metavar="FILE", help="The desk's configuration.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
