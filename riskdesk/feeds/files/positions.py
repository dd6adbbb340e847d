"""Positions from a file, a folder of dated snapshots or a table."""

import datetime as dt
from dataclasses import fields
from pathlib import Path
from typing import Any

import pandas as pd

from riskdesk.feeds.files.formats import DETECT, FileFormat
from riskdesk.instruments.position import Position, Snapshot

_NUMBERS = "quantity multiplier strike vol rate dividend_yield foreign_rate coupon spread"


def positions_from_frame(
    frame: pd.DataFrame, where: str, format: FileFormat = DETECT, date: dt.date | None = None
) -> Snapshot:
    known = {field.name for field in fields(Position)}
    read: dict[str, Any] = dict.fromkeys(_NUMBERS.split(), float)
    read |= {"frequency": int, "expiry": lambda value: pd.Timestamp(value).date()}
    positions = []
    for row in frame.to_dict("records"):
        given = {name: value for name, value in row.items() if not pd.isna(value) and value != ""}
        own = {name: read.get(name, str)(value) for name, value in given.items() if name in known}
        positions.append(Position(**own, tags={n: str(v) for n, v in given.items() if n not in known}))
    return Snapshot(tuple(positions), None, where)


def read_positions(path: Path, format: FileFormat = DETECT, date: dt.date | None = None) -> Snapshot:
    return positions_from_frame(pd.read_csv(path, dtype=str, keep_default_na=False), path.name, format, date)
