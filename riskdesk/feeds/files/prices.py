"""Price files and folders of them."""

import io
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from riskdesk.feeds.files.formats import DETECT, FileFormat
from riskdesk.market.notes import Note
from riskdesk.market.prices import KEY, price_frame


@dataclass(frozen=True, eq=False)
class PriceFile:
    frame: pd.DataFrame
    notes: tuple[Note, ...] = ()


def parse_prices(
    data: bytes, name: str, format: FileFormat = DETECT, symbol: str | None = None, held: Collection[str] = ()
) -> PriceFile:
    table = pd.read_csv(io.BytesIO(data), dtype={"symbol": str, "contract": str}).rename(
        columns=lambda c: c.lower() if c.lower() in ("date", "close", "high", "low") else c
    )
    if "close" not in table:
        table = table.melt("date", var_name="symbol", value_name="close")
    elif "symbol" not in table:
        table["symbol"] = symbol or Path(name).stem
    table["date"] = pd.to_datetime(table["date"])
    return PriceFile(price_frame(table.dropna(subset="close")))


def read_prices(
    paths: Sequence[Path], format: FileFormat = DETECT, symbol: str | None = None, held: Collection[str] = ()
) -> PriceFile:
    files = [file for path in paths for file in (sorted(path.glob("*.csv")) if path.is_dir() else [path])]
    frames = [parse_prices(file.read_bytes(), str(file), format, symbol, held).frame for file in files]
    return PriceFile(pd.concat(frames).drop_duplicates(KEY).reset_index(drop=True))
