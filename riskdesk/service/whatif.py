"""Trying trades on the configured desk."""

import datetime as dt
from pathlib import Path

from riskdesk.analysis.inputs import RunInputs
from riskdesk.analysis.whatif import WhatIf, what_if
from riskdesk.errors import InputError
from riskdesk.feeds.files.positions import read_positions
from riskdesk.service.desk import Desk
from riskdesk.service.inputs import current_market


def try_trades(desk: Desk, path: Path, date: dt.date | None) -> WhatIf:
    settings = desk.settings
    trades = read_positions(path)
    if not trades.positions:
        raise InputError(f"{path} holds no trade.")
    specs = settings.risk.specs(settings.catalogue)[:1]
    snapshot, prices, date = current_market(desk, date, trades, specs)
    inputs = RunInputs(
        desk=settings.desk.name,
        currency=settings.desk.currency,
        date=date,
        snapshot=snapshot,
        prices=prices,
        rules=settings.rules,
        specs=specs,
        risk=settings.risk,
        limits=settings.limits,
        scenarios=settings.stress,
        notes=trades.notes,
    )
    return what_if(inputs, trades.positions)
