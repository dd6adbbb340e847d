"""What every part of a result shares."""

from typing import Literal

from pydantic import BaseModel, ConfigDict

Status = Literal["complete", "incomplete"]
Zone = Literal["green", "amber", "red"]
LimitStatus = Literal["ok", "warning", "breach", "unknown"]


class Record(BaseModel):
    """Immutable, with an exact JSON round trip.

    Amounts are in the desk's currency. VaR, ES and losses are positive; P&L is negative for a loss. Shares,
    rates and confidences are fractions. A figure that cannot be had is None, never NaN or zero.
    """

    model_config = ConfigDict(
        frozen=True, allow_inf_nan=False, ser_json_bytes="base64", val_json_bytes="base64", defer_build=True
    )


class Part(Record):
    """A position's or a book's part of some total. A book has no `symbol`."""

    book: str
    symbol: str = ""
    amount: float
    share: float | None = None  # of the total; None where that is zero


class Cause(Part):
    """A position behind a day's loss. `amount` is its own P&L, which a hedge may largely have offset."""

    book_pnl: float  # of all that its book holds directly
