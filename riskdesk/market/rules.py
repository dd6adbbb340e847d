"""The settings that decide how quotes become a history."""

import datetime as dt
from typing import Literal

from pydantic import Field

from riskdesk.schema import Section


class SeriesRules(Section):
    """`[series.SYMBOL]`."""

    calendar: str | None = None
    moves: Literal["log", "difference"] = "log"
    lag: int = Field(0, ge=0, le=5)  # trading days by which this series' moves are delayed
    proxy: str | None = None
    simulated: bool = False


class MarketRules(Section):
    calendar: str | None = None  # an exchange code or "weekdays"; with none, the prices decide
    closed_days: tuple[dt.date, ...] = ()
    open_days: tuple[dt.date, ...] = ()
    max_stale_days: int = Field(3, ge=0)
    series: dict[str, SeriesRules] = Field(default_factory=dict)
