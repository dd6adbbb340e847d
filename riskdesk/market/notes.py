"""Something the reader of a figure should know about how it was made."""

import datetime as dt
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Note:
    """`text` is a whole sentence that names its own symbol and date; the fields are for sorting."""

    topic: Literal["prices", "positions", "calendar", "valuation", "model", "backtest", "stress", "run"]
    text: str
    level: Literal["warning", "info"] = "warning"  # a warning may make the figure wrong
    symbol: str = ""
    date: dt.date | None = None
